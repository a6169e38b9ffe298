import random
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pytest

from edge.events import Beat, Heart
from edge.protocol import SessionEnd
from hal.adc import Block
from hil.injector import RATE_HZ
from hil.known_signal import HostRun, KnownSignal, f1_between, fetal_times, stamped
from hil.processes import memory_mib
from hil.rig import Rig

LOOP_S = 600
CLOCK_ERROR = 0.013
GAP_EVERY_S = 900
HARMS = ("noise", "slow", "unplug", "garbage", "disk", "kill")
HARMS_AN_HOUR = 2
LAG_S = 20  # more than the newest stored moment trails the signal
MAX_GROWTH_MIB = 2.0
MAX_DRIFT_S = 0.02


def looped(signal: KnownSignal, loops: int, chance: random.Random) -> Iterator[Block]:
    """A second at a time, with some samples lost now and then."""
    samples = np.vstack([block.samples for block in signal.blocks])
    for second in range(loops * LOOP_S):
        start = second % LOOP_S * RATE_HZ
        lost = chance.randrange(1, RATE_HZ) if second and not chance.randrange(GAP_EVERY_S) else 0
        yield Block(samples[start + lost : start + RATE_HZ], lost)


def fingerprints(events: Iterable[object]) -> Iterator[int]:
    return (hash(event) for event in events if isinstance(event, Beat))


def plan_harms(loops: int, chance: random.Random) -> Iterator[tuple[int, int, str]]:
    """When each begins and ends, in seconds of signal. All kinds come, and none in the last loop."""
    count = 2 * len(HARMS) + HARMS_AN_HOUR * loops * LOOP_S // 3600
    share_s, waiting = (loops - 1) * LOOP_S // count, list[str]()
    for index in range(count):
        start_s = index * share_s + chance.randrange(share_s // 4, share_s // 2)
        # The last collector must live long enough to show a leak.
        kinds = [harm for harm in HARMS if harm != "kill" or index < len(HARMS) or index < count // 3]
        waiting = waiting or chance.sample(kinds, len(kinds))
        yield start_s, start_s + chance.randrange(share_s // 4, share_s // 2), waiting.pop()


def do_harm(rig: Rig, harm: str, chance: random.Random) -> None:
    match harm:
        case "noise":
            rig.link.fault_share = 1e-3
        case "slow":
            rig.link.bytes_per_s = 11_520
        case "unplug":
            rig.link.unplug()
        case "garbage":
            rig.injector.write(chance.randbytes(300) + b"\0")
        case "disk":
            rig.device.limit_files(0)
        case "kill":
            rig.collector.kill()


def mend(rig: Rig, harm: str) -> None:
    rig.link.fault_share, rig.link.bytes_per_s = 0, None
    match harm:
        case "unplug":
            rig.link.plug()
        case "disk":
            rig.device.limit_files(None)
        case "kill":
            rig.start_collector()


def test_soak(rig: Rig, pytestconfig: pytest.Config) -> None:
    """Hours of signal at full speed, from a clock 1.3 % fast, with random faults everywhere."""
    if not (hours := pytestconfig.getoption("--soak-hours")):
        pytest.skip("needs --soak-hours")
    loops, chance = max(round(hours * 3600 / LOOP_S), 6), random.Random(1)
    signal, host, harms = KnownSignal(LOOP_S), HostRun(4), list(plan_harms(loops, chance))
    begins, ends = ({harm[edge]: harm[2] for harm in harms} for edge in (0, 1))
    rig.tolerated = {"lost_samples", "bad_frames", "damaged_frames", "damaged_commands"}
    rig.start_collector()
    rig.begin(clock="stamps")
    expected, patch_mib, collector_mib = array("q"), [], []
    for second, block in enumerate(stamped(looped(signal, loops, chance), CLOCK_ERROR), 1):
        rig.injector.play([block])
        expected.extend(fingerprints(host.feed(block)))
        if second in begins:
            rig.wait_until_stored(second / (1 + CLOCK_ERROR) - LAG_S)  # so that it hits a working link
            do_harm(rig, begins[second], chance)
        elif second in ends:
            mend(rig, ends[second])
        if second % LOOP_S == 0 and second >= loops * LOOP_S // 2:
            patch_mib.append(memory_mib(rig.device.status()))
            collector_mib.append(memory_mib(Path(f"/proc/{rig.collector.popen.pid}/status").read_text()))
    rig.finish()
    expected.extend(fingerprints(host.finish()))

    [session] = rig.store.sessions()
    stored = np.fromiter(fingerprints(rig.store.read(session.id, Beat)), np.int64)
    last_loop_s = (loops - 1) * LOOP_S / (1 + CLOCK_ERROR)
    found_s = fetal_times(rig.store.read(session.id, Beat, last_loop_s))
    truth_s = last_loop_s + signal.fetal_s / (1 + CLOCK_ERROR)
    figures = {
        "hours": loops * LOOP_S / 3600,
        "faults made": len(harms),
        "beats": len(expected),
        "beats lost": len(np.setdiff1d(expected, stored)),
        "beats extra": len(stored) - len(np.intersect1d(expected, stored)),
        "F1": f1_between(found_s, truth_s, last_loop_s + 30),
        "drift s": abs(rig.read(SessionEnd)[0].time_s - loops * LOOP_S / (1 + CLOCK_ERROR)),
        "patch MiB": patch_mib[-1],
        "patch growth MiB": patch_mib[-1] - patch_mib[0],
        "collector MiB": collector_mib[-1],
        "collector growth MiB": collector_mib[-1] - collector_mib[0],
    }
    rig.figures.update(figures)
    assert rig.store.beat_count(session.id, Heart.FETAL) > 0.9 * loops * len(signal.fetal_s)
    assert (figures["beats lost"], figures["beats extra"]) == (0, 0)
    assert figures["F1"] >= 0.95 and figures["drift s"] < MAX_DRIFT_S
    assert max(figures["patch growth MiB"], figures["collector growth MiB"]) < MAX_GROWTH_MIB
