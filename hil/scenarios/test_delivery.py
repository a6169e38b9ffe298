import random
import time

from edge.config import JournalConfig
from edge.events import Beat, Gap
from edge.protocol import Decoder, Fault, FaultKind, Record
from edge.service.journal import Journal
from hil.known_signal import KnownSignal, host_run
from hil.rig import JOURNAL, Rig

LINK_DAMAGE = {"damaged_frames", "damaged_commands"}


def test_link_noise(rig: Rig) -> None:
    """One byte in a thousand is flipped or dropped, in both directions."""
    signal = KnownSignal(150)
    rig.tolerated, rig.link.fault_share = LINK_DAMAGE, 1e-3
    rig.run(signal.blocks)
    rig.assert_same_as(host_run(signal.blocks))
    assert rig.link.faults > 5 and rig.store.patches()[0].damaged_frames > 0


def test_unplugging(rig: Rig) -> None:
    """The link is pulled out, and later the collector is killed, while the signal runs on."""
    signal = KnownSignal(120)
    rig.tolerated = LINK_DAMAGE
    rig.start_collector()
    rig.begin()
    rig.injector.play(signal.blocks[signal.between(0, 40)])
    rig.wait_until_stored(20)
    rig.link.unplug()
    rig.injector.play(signal.blocks[signal.between(40, 80)])
    rig.wait_for(lambda: not rig.store.patches()[0].connected, "the lost link to show")
    assert not rig.store.patches()[0].fresh
    rig.link.plug()
    rig.wait_until_stored(45)
    rig.collector.kill()
    rig.injector.play(signal.blocks[signal.between(80)])
    rig.start_collector()
    rig.finish()
    rig.assert_same_as(host_run(signal.blocks))


def test_slow_link_and_late_host(rig: Rig) -> None:
    """A host comes late, at 19,200 baud: live data must overtake the backlog."""
    signal = KnownSignal(120)
    rig.link.bytes_per_s = 1920
    rig.begin()
    rig.injector.play(signal.blocks[signal.between(0, 110)])
    rig.start_collector()
    rig.wait_until_stored(1)
    rig.injector.play(signal.blocks[signal.between(110)], speed=4)
    assert rig.wait_until_stored(110).missing_records > 20
    rig.finish()
    rig.assert_same_as(host_run(signal.blocks))


def journalled(rig: Rig) -> list[Record]:
    for name in (JOURNAL, f"{JOURNAL}-wal"):
        (rig.folder / name).write_bytes(rig.device.run(f"cat {name} 2>/dev/null || true"))
    journal = Journal(JournalConfig(rig.folder / JOURNAL))
    frames = b"".join(frame for _, frame in journal.after(-1, len(journal)))
    journal.close()
    return [message for message in Decoder().feed(frames) if isinstance(message, Record)]


def test_power_cuts(rig: Rig) -> None:
    """Three cuts at random moments, with no host. All that was journalled arrives, and each break shows."""
    signal, chance = KnownSignal(90), random.Random(7)
    rig.tolerated = {"cut_off"}
    for _ in range(3):
        rig.begin()
        rig.injector.play(signal.blocks[signal.between(0, chance.uniform(45, 90))], speed=30)
        rig.device.cut_power()
    kept = [item for record in journalled(rig) for item in record.items if isinstance(item, Beat)]
    rig.run(signal.blocks)

    expected = host_run(signal.blocks)
    rig.assert_same_as(expected)
    *cut_off, _ = rig.store.sessions()
    arrived = [list(rig.store.read(session.id, Beat)) for session in cut_off]
    assert len(cut_off) == 3 and kept, "three sessions were cut off, and each must arrive"
    assert [beat for beats in arrived for beat in beats] == kept
    for session, beats in zip(cut_off, arrived, strict=True):
        assert beats == [event for event in expected if isinstance(event, Beat)][: len(beats)]
        assert [gap.time_s for gap in rig.store.read(session.id, Gap)] == [session.duration_s]


def test_full_disk(rig: Rig) -> None:
    """Writes fail for a while. That is reported, monitoring goes on, and nothing is lost."""
    signal = KnownSignal(100)
    rig.start_collector()
    rig.begin()
    rig.injector.play(signal.blocks[signal.between(0, 30)])
    rig.wait_until_stored(20)
    rig.device.limit_files(0)
    rig.tolerated = LINK_DAMAGE
    rig.link.unplug()  # or a prompt host would leave the patch nothing to write
    rig.injector.play(signal.blocks[signal.between(30, 70)], speed=40)
    rig.wait_for(lambda: "disk fault" in rig.patch.output, "a write to fail")
    rig.link.plug()
    session = rig.wait_until_stored(60)
    rig.wait_for(lambda: rig.store.active(session.id, Fault), "the fault to be reported")
    rig.device.limit_files(None)
    rig.injector.play(signal.blocks[signal.between(70)])
    rig.finish()
    rig.assert_same_as(host_run(signal.blocks))
    assert {fault.kind for fault in rig.read(Fault)} == {FaultKind.DISK}


def test_host_clock_jumps(rig: Rig) -> None:
    """The host's clock leaps an hour ahead. The session's date stays, and no beat or interval moves."""
    signal, offset = KnownSignal(70), rig.folder / "clock-offset"
    rig.tolerated = LINK_DAMAGE
    rig.start_collector("hil.skewed_clock", str(offset))
    rig.begin()
    rig.injector.play(signal.blocks[signal.between(0, 30)])
    rig.wait_until_stored(20)
    before = rig.wait_for(lambda: [s for s in rig.store.sessions() if s.clock_set], "the clock to be set")[0]
    assert abs(before.started_at - time.time()) < 1800
    offset.touch()
    rig.injector.play(signal.blocks[signal.between(30, 50)])
    rig.wait_until_stored(40)
    rig.link.unplug()
    rig.link.plug()
    compared = "SELECT 1 FROM sessions WHERE synced_at > started_at + 3500"
    rig.wait_for(lambda: rig.store.query(compared), "the clocks to be compared again")
    assert rig.store.session(before.id).started_at == before.started_at
    rig.injector.play(signal.blocks[signal.between(50)])
    rig.finish()
    rig.assert_same_as(host_run(signal.blocks))
