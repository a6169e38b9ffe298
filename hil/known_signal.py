"""A simulated abdomen with its truth, and the host's own run over the same samples."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edge.events import Beat, Event, Heart
from edge.monitor import Monitor
from edge.timebase import RateMeter, Timebase
from hal.adc import Block
from hal.simulator import Scenario, SimulatedAdc, Simulation
from hil.injector import RATE_HZ
from host_tools.research.scoring import score

BLOCKS_PER_S = 4


class KnownSignal:
    def __init__(
        self, seconds: int, scenario: Scenario | str = "normal", leads: int = 4, seed: int = 0
    ) -> None:
        simulation = Simulation(scenario, leads=leads, rate_hz=RATE_HZ, seed=seed)
        adc = SimulatedAdc(simulation, seconds, 1 / BLOCKS_PER_S)
        adc.start()
        self.blocks = list(iter(adc.read, None))
        self.fetal_s = simulation.truth(seconds).fetal_s
        self.leads = leads

    def between(self, start_s: float, end_s: float | None = None) -> slice:
        """Of `blocks`."""
        starts = np.cumsum([0] + [len(block.samples) for block in self.blocks]) / RATE_HZ
        return slice(
            int(starts.searchsorted(start_s)), None if end_s is None else int(starts.searchsorted(end_s))
        )


class HostRun:
    """What the device should report, to the last bit."""

    def __init__(self, leads: int) -> None:
        self._monitor, self._meter, self._timebase = Monitor(RATE_HZ, leads), RateMeter(), Timebase()
        self._frames = 0

    def feed(self, block: Block) -> list[Event]:
        self._frames += block.lost_before + len(block.samples)
        if block.monotonic_s and self._meter.observe(self._frames / RATE_HZ, block.monotonic_s):
            self._meter.steer(self._timebase)
        return self._timebase.correct(self._monitor.feed(block))

    def finish(self) -> list[Event]:
        return self._timebase.correct(self._monitor.finish())


def host_run(blocks: list[Block]) -> list[Event]:
    run = HostRun(blocks[0].samples.shape[1])
    return [event for block in blocks for event in run.feed(block)] + run.finish()


def stamped(blocks: Iterable[Block], clock_error: float, seed: int = 0) -> Iterator[Block]:
    """As from a chip whose clock is fast by this share, with each block seen some milliseconds late."""
    random, frames = np.random.default_rng(seed), 0
    for block in blocks:
        frames += block.lost_before + len(block.samples)
        seen_s = 1000 + frames / RATE_HZ / (1 + clock_error) + random.exponential(0.003)
        yield replace(block, monotonic_s=round(seen_s * 1e6) / 1e6)


def fetal_times(events: Iterable[object]) -> NDArray[np.float64]:
    return np.array([e.time_s for e in events if isinstance(e, Beat) and e.heart == Heart.FETAL])


def f1_between(
    found_s: NDArray[np.float64], truth_s: NDArray[np.float64], start_s: float, end_s: float = np.inf
) -> float:
    found_s, truth_s = (times[(times >= start_s) & (times < end_s)] for times in (found_s, truth_s))
    return score(found_s, truth_s).f1 or 0.0
