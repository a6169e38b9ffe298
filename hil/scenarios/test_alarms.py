from edge.events import Alert, AlertKind, Beat, Status, Twin
from hil.known_signal import KnownSignal
from hil.rig import Rig
from hil.scenarios.test_bring_up import emulated_chip
from host_tools.ward.collector.status import Standing, standings
from host_tools.ward.study.alarms import acknowledge
from host_tools.ward.study.participants import admit, discharge

TWIN_UNDER_LIMIT_AT_S = 49  # in the scenario twins-fall
BRADYCARDIA_DELAY_S = 30


def standing(rig: Rig) -> Standing:
    return standings(rig.store, rig.store.patches())[0]


def alarms(rig: Rig) -> dict[str, bool]:
    """Each kind, and whether its cause has passed."""
    return {alarm.kind: alarm.passed for alarm in standing(rig).alarms}


def play(rig: Rig, signal: KnownSignal, start_s: float, end_s: float) -> None:
    rig.injector.play(signal.blocks[signal.between(start_s, end_s)])
    session = rig.wait_for(lambda: next((patch.session for patch in rig.store.patches()), None), "a session")
    rig.wait_for(lambda: rig.store.session(session).duration_s >= end_s - 6, "the signal to be stored")


def test_an_alarm_outlives_restarts(rig: Rig) -> None:
    """A bradycardia's alarm stays through a power cut, a killed collector and a stop, until it is seen."""
    slow, well = KnownSignal(60, "block"), KnownSignal(30)
    rig.tolerated = {"cut_off", "damaged_frames"}
    rig.start_collector()
    rig.begin()
    play(rig, slow, 0, 15)
    admit(rig.store, 1, "P1")
    play(rig, slow, 15, 60)
    rig.wait_for(lambda: alarms(rig).get("bradycardia") is False, "the alarm")

    rig.device.cut_power()
    rig.collector.kill()
    rig.start_collector()
    rig.begin()
    rig.wait_for(lambda: rig.store.sessions()[1:], "the second session")
    play(rig, slow, 0, 25)
    assert not rig.read(Alert) and alarms(rig)["bradycardia"] is False  # the patch has forgotten it

    rig.injector.end()
    assert rig.patch.wait(rig.bench.patience_s) == 0
    assert alarms(rig) == {"bradycardia": False, "stopped": False}

    rig.begin()
    rig.wait_for(lambda: rig.store.sessions()[2:], "the third session")
    play(rig, well, 0, 30)
    rig.wait_for(lambda: alarms(rig).get("bradycardia"), "the cause to pass")
    acknowledge(rig.store, 1, None, "by the bench")
    assert "bradycardia" not in alarms(rig)
    discharge(rig.store, 1)
    rig.finish()
    assert not alarms(rig)


def test_an_empty_battery_alarms(rig: Rig) -> None:
    """The host shows the charge and warns, and its alarm stands after the patch has switched off."""
    signal = KnownSignal(120)
    rig.start_collector()
    rig.begin(
        config='battery = {source = "simulated:2", low_percent = 50, low_minutes = 0, stop_percent = 15}'
    )
    play(rig, signal, 0, 15)
    admit(rig.store, 1, "P1")
    play(rig, signal, 15, 80)
    rig.wait_for(lambda: "battery_low" in alarms(rig), "the warning")
    battery = standing(rig).battery
    assert battery and battery.percent in range(25, 50) and "battery_empty" not in alarms(rig)
    rig.injector.play(signal.blocks[signal.between(80, 110.5)])  # any more would find no reader
    assert rig.patch.wait(rig.bench.patience_s) == 0, "the patch did not stop by itself"
    assert list(alarms(rig)) == ["battery_empty", "stopped", "battery_low"]


def test_one_twin_falls(rig: Rig) -> None:
    """From the emulated chip to the host: one twin's fall is an alarm, though the other is well."""
    chip = emulated_chip(150)
    chip["signal"]["name"] = "twins-fall"
    rig.emulate_bridge(chip)
    rig.start_collector()
    rig.start_patch()
    rig.finish()

    slow = (AlertKind.BRADYCARDIA, AlertKind.TWIN_BRADYCARDIA)
    [raised] = [alert for alert in rig.read(Alert) if alert.kind in slow and alert.active]
    rig.figures["from the limit to the alert, s"] = raised.time_s - TWIN_UNDER_LIMIT_AT_S
    assert 0 <= raised.time_s - TWIN_UNDER_LIMIT_AT_S - BRADYCARDIA_DELAY_S <= 10
    assert alarms(rig).get(raised.kind) is True  # it has recovered, and nobody has seen it yet
    [status] = [status for status in rig.read(Status) if status.time_s == 90]
    fallen, other = status.fetal_bpm, status.second_rhythm_bpm
    fallen, other = (other, fallen) if raised.kind is AlertKind.TWIN_BRADYCARDIA else (fallen, other)
    assert fallen and other and fallen < 95 and other > 120
    assert sum(isinstance(twin.event, Beat) for twin in rig.read(Twin)) > 200
    rig.figures["link bytes/s"] = rig.link.carried_bytes / 150
    assert rig.figures["link bytes/s"] <= 400
