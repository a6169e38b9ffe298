import random
import time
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
LINK_FAULT_EVERY_S = 1.5  # of the bench's own time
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


class Gremlin:
    """Does one random harm at a time, and undoes it before the next."""

    def __init__(self, rig: Rig, chance: random.Random) -> None:
        self._rig, self._chance, self._harm = rig, chance, ""
        self._due_s = time.monotonic() + LINK_FAULT_EVERY_S
        self.harms = 0
        self.may_kill = True

    def act(self) -> None:
        if time.monotonic() < self._due_s:
            return
        rig, harmed = self._rig, self._harm
        self.mend()
        self._due_s = time.monotonic() + self._chance.uniform(0.3, 1) * LINK_FAULT_EVERY_S * (
            3 if harmed else 1
        )
        if harmed:
            return
        self._harm = self._chance.choice(
            ["noise", "slow", "unplug", "garbage", "disk", *["kill"] * self.may_kill]
        )
        self.harms += 1
        match self._harm:
            case "noise":
                rig.link.fault_share = 1e-3
            case "slow":
                rig.link.bytes_per_s = 11_520
            case "unplug":
                rig.link.unplug()
            case "garbage":
                rig.injector.write(self._chance.randbytes(300) + b"\0")
            case "disk":
                rig.device.limit_files(0)
            case "kill":
                rig.collector.kill()

    def mend(self) -> None:
        rig, harm, self._harm = self._rig, self._harm, ""
        rig.link.fault_share, rig.link.bytes_per_s = 0, None
        if harm == "unplug":
            rig.link.plug()
        elif harm == "disk":
            rig.device.limit_files(None)
        elif harm == "kill":
            rig.start_collector()


def test_soak(rig: Rig, pytestconfig: pytest.Config) -> None:
    """Hours of signal at full speed, from a clock 1.3 % fast, with random faults everywhere."""
    if not (hours := pytestconfig.getoption("--soak-hours")):
        pytest.skip("needs --soak-hours")
    loops, chance = max(round(hours * 3600 / LOOP_S), 6), random.Random(1)
    signal, host, gremlin = KnownSignal(LOOP_S), HostRun(4), Gremlin(rig, random.Random(2))
    rig.tolerated = {"lost_samples", "bad_frames", "damaged_frames", "damaged_commands"}
    rig.start_collector()
    rig.begin(clock="stamps")
    expected, patch_mib, collector_mib = array("q"), [], []
    for second, block in enumerate(stamped(looped(signal, loops, chance), CLOCK_ERROR), 1):
        rig.injector.play([block])
        expected.extend(fingerprints(host.feed(block)))
        if second == loops // 3 * LOOP_S:
            gremlin.may_kill = False  # so that one collector lives long enough to show a leak
        if second < (loops - 1) * LOOP_S:
            gremlin.act()
        elif second == (loops - 1) * LOOP_S:
            gremlin.mend()
        if second % LOOP_S == 0 and second >= loops // 2 * LOOP_S:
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
        "faults made": gremlin.harms,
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
