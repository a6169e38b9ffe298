import pytest

from edge.events import Beat
from edge.protocol import Fault, FaultKind
from edge.service.wal import PAGE_BYTES
from hil.known_signal import KnownSignal, host_run
from hil.rig import JOURNAL, Rig

ZERO = f"dd if=/dev/zero of={JOURNAL} bs={PAGE_BYTES} count=1 conv=notrunc"
# A line of shell, and the least share of the beats that it leaves readable.
DAMAGE = {
    "first page zeroed": (ZERO, 1.0),
    "last page cut off": (f"truncate -s -{PAGE_BYTES} {JOURNAL}", 0.6),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_journal(rig: Rig, damage: str) -> None:
    """The file is set aside, what can be read is delivered, the identity stays, and monitoring goes on."""
    signal, (script, share) = KnownSignal(60), DAMAGE[damage]
    expected = host_run(signal.blocks)
    beats = [event for event in expected if isinstance(event, Beat)]
    rig.tolerated = {"faults", "cut_off"}
    rig.record_alone(signal.blocks)
    name = rig.patch.output.partition(" is monitoring")[0].split()[-1]  # made from the patch's number
    damaged = rig.device.run(f"{script} && cat {JOURNAL}")
    rig.run(signal.blocks)

    rig.assert_same_as(expected)
    assert [patch.name for patch in rig.store.patches()] == [name] and len(rig.store.sessions()) == 2
    salvaged = rig.read(Beat, 0)
    rig.figures["beats salvaged"] = len(salvaged)
    assert set(salvaged) <= set(beats) and len(salvaged) >= share * len(beats)
    assert rig.device.run(f"cat {JOURNAL}.damaged-1") == damaged
    [fault] = rig.read(Fault)
    assert fault.kind == FaultKind.DISK and "the journal was damaged" in fault.detail
