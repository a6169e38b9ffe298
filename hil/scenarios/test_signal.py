import time
from dataclasses import replace

import numpy as np
import pytest

from edge.events import Alert, AlertKind, Beat, Contraction, FetalComplex, Heart, LeadState, Status
from edge.protocol import Health
from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT, FULL_SCALE_COUNTS, Block
from hal.simulator import SCENARIOS
from hil.injector import RATE_HZ
from hil.known_signal import KnownSignal, f1_between, fetal_times, host_run, stamped
from hil.rig import Rig

MAX_LATENCY_S = 7.0  # 4.7 in the monitor, 0.25 in a block, 1 in a record, and the rest to get it stored


def run_and_compare(rig: Rig, blocks: list[Block], clock: str = "none") -> None:
    rig.run(blocks, clock)
    rig.assert_same_as(host_run(blocks))


def assert_finds(rig: Rig, signal: KnownSignal, start_s: float, end_s: float) -> None:
    f1 = f1_between(fetal_times(rig.read(Beat)), signal.fetal_s, start_s, end_s)
    rig.figures["F1"] = min(f1, rig.figures.get("F1", 1))
    assert f1 >= 0.97


def test_accuracy(rig: Rig) -> None:
    """Five minutes of labour on eight leads, against the truth and within the link's budget."""
    signal = KnownSignal(300, "labour", leads=8)
    run_and_compare(rig, signal.blocks)
    assert_finds(rig, signal, 0, 300)
    assert len(rig.read(FetalComplex)) > 10 and rig.read(Contraction)
    rig.figures["link bytes/s"] = rig.link.carried_bytes / 300
    assert rig.figures["link bytes/s"] <= 300


@pytest.mark.parametrize(
    ("scenario", "alert"),
    [
        ("pushing", AlertKind.BRADYCARDIA),
        ("bradycardia-35", AlertKind.BRADYCARDIA),
        ("tachycardia-300", AlertKind.TACHYCARDIA),
        ("stimulator", AlertKind.INTERFERENCE),
    ],
)
def test_emergency(rig: Rig, scenario: str, alert: AlertKind) -> None:
    """The trace holds, and the alert reaches the host."""
    seconds = 170 if alert is AlertKind.TACHYCARDIA else 100
    signal = KnownSignal(seconds, scenario)
    run_and_compare(rig, signal.blocks)
    assert_finds(rig, signal, 0, seconds - 1)
    assert alert in {raised.kind for raised in rig.read(Alert) if raised.active}


def test_faint_fetus(rig: Rig) -> None:
    """No single beat can be seen. The fall is followed all the same, and the host knows that it is faint."""
    signal = KnownSignal(115, replace(SCENARIOS["faint-fall"], hiss_share=0.5))
    run_and_compare(rig, signal.blocks)
    beats = [beat for beat in rig.read(Beat) if beat.heart is Heart.FETAL]
    rig.figures["F1"] = f1_between(fetal_times(beats), signal.fetal_s, 45, 114)
    assert rig.figures["F1"] >= 0.7
    assert np.mean([beat.inferred for beat in beats]) > 0.9
    assert AlertKind.BRADYCARDIA in {raised.kind for raised in rig.read(Alert) if raised.active}


def test_fetal_bigeminy(rig: Rig) -> None:
    """From 30 s every second beat is early and wide. The rate is not halved."""
    signal = KnownSignal(70, "fetal-bigeminy")
    run_and_compare(rig, signal.blocks)
    assert f1_between(fetal_times(rig.read(Beat)), signal.fetal_s, 0, 69) >= 0.95
    assert all(status.fetal_bpm > 110 for status in rig.read(Status) if status.fetal_bpm)
    assert not {AlertKind.BRADYCARDIA, AlertKind.TACHYCARDIA} & {raised.kind for raised in rig.read(Alert)}


def test_latency(rig: Rig) -> None:
    """In real time: from the moment of a beat until it can be read from the database."""
    signal, real_from_s = KnownSignal(36), 20
    rig.start_collector()
    rig.begin()
    rig.injector.play(signal.blocks[signal.between(0, real_from_s)])
    rig.wait_until_stored(real_from_s - 6)
    zero_s, cursor, latencies_s = time.monotonic() - real_from_s, rig.store.cursor(), []
    sent_s = float(real_from_s)
    for block in signal.blocks[signal.between(real_from_s)]:
        sent_s += len(block.samples) / RATE_HZ
        while time.monotonic() < zero_s + sent_s:
            cursor, changes = rig.store.changes(cursor)
            beats = [item for _, item in changes if isinstance(item, Beat) and item.time_s > real_from_s]
            latencies_s += [time.monotonic() - zero_s - beat.time_s for beat in beats]
            time.sleep(0.02)
        rig.injector.play([block])
    rig.finish()
    rig.assert_same_as(host_run(signal.blocks))
    assert len(latencies_s) > 25
    rig.figures.update(
        {"median latency s": float(np.median(latencies_s)), "worst latency s": max(latencies_s)}
    )
    assert max(latencies_s) < MAX_LATENCY_S


def test_electrodes_off_and_on(rig: Rig) -> None:
    """One electrode is off from 25 to 45 s, and all are from 65 to 75 s."""
    signal = KnownSignal(110)
    for stretch, leads in ((signal.between(25, 45), [1]), (signal.between(65, 75), [0, 1, 2, 3])):
        for block in signal.blocks[stretch]:
            block.samples[:, leads] = FULL_SCALE_COUNTS
        lead_off = sum(1 << lead for lead in leads)
        signal.blocks[stretch] = [replace(block, lead_off=lead_off) for block in signal.blocks[stretch]]
    run_and_compare(rig, signal.blocks)
    statuses = {status.time_s: status for status in rig.read(Status)}
    assert [statuses[second].leads[1].state for second in (20, 35, 60)] == [
        LeadState.OK,
        LeadState.OFF,
        LeadState.OK,
    ]
    assert statuses[72].fetal_bpm is None
    assert [alert.active for alert in rig.read(Alert) if alert.kind == AlertKind.LEAD_OFF] == [
        True,
        False,
    ] * 2
    assert not [beat for beat in rig.read(Beat) if 65 < beat.time_s < 75]
    assert_finds(rig, signal, 32, 44)
    assert_finds(rig, signal, 92, 109)


def test_saturation(rig: Rig) -> None:
    """Every lead swings from rail to rail for ten seconds."""
    signal = KnownSignal(75)
    rig.tolerated = {"saturations"}
    for index, block in enumerate(signal.blocks[signal.between(30, 40)]):
        block.samples[:] = FULL_SCALE_COUNTS if index % 4 < 2 else -FULL_SCALE_COUNTS - 1
    run_and_compare(rig, signal.blocks)
    during = next(status for status in rig.read(Status) if status.time_s == 36)
    assert (during.fetal_bpm, {lead.state for lead in during.leads}) == (None, {LeadState.RAILED})
    assert not [beat for beat in rig.read(Beat) if 30 < beat.time_s < 40]
    assert_finds(rig, signal, 57, 74)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains(rig: Rig, mains_hz: int) -> None:
    """Half a millivolt of mains, a little off its frequency, with a third harmonic."""
    signal, frames = KnownSignal(50), 0
    for block in signal.blocks:
        phase = 2 * np.pi * (mains_hz + 0.1) * (frames + np.arange(len(block.samples))) / RATE_HZ
        microvolts = np.outer(500 * np.sin(phase) + 50 * np.sin(3 * phase), [1, -0.6, 0.8, 0.3])
        block.samples[:] += np.rint(microvolts / DEFAULT_MICROVOLTS_PER_COUNT).astype(np.int32)
        frames += len(block.samples)
    run_and_compare(rig, signal.blocks)
    assert_finds(rig, signal, 10, 49)


def test_clock_two_percent_fast(rig: Rig) -> None:
    """The ADC's oscillator is 2 % fast. Times and rates must come out true."""
    signal = KnownSignal(120)
    signal.fetal_s = signal.fetal_s / 1.02
    run_and_compare(rig, list(stamped(signal.blocks, 0.02)), "stamps")
    assert_finds(rig, signal, 0, 117)
    rig.figures["clock error ppm"] = rig.read(Health)[-1].clock_error_ppm
    assert rig.figures["clock error ppm"] == pytest.approx(20_000, abs=100)
