"""The simulator as a source of samples."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hal.adc import (
    DEFAULT_MICROVOLTS_PER_COUNT,
    FULL_SCALE_COUNTS,
    NATIVE_RATES_HZ,
    AdcInfo,
    Block,
    SourceError,
)
from hal.simulator.simulation import Signals, Simulation


def to_counts(signals: Signals) -> NDArray[np.int32]:
    """What an ADS1298 at gain 6 would convert. Its lead-off current drives a detached lead to the rail."""
    counts = np.rint(signals.total_uv / DEFAULT_MICROVOLTS_PER_COUNT)
    counts[signals.lead_off] = FULL_SCALE_COUNTS
    return np.clip(counts, -FULL_SCALE_COUNTS - 1, FULL_SCALE_COUNTS).astype(np.int32)


class SimulatedAdc:
    """Delivers a simulation as fast as it is read, for `seconds` or without end."""

    def __init__(self, simulation: Simulation, seconds: float | None = None, block_s: float = 0.25) -> None:
        self._simulation, self._seconds = simulation, seconds
        self._block_frames = max(1, round(block_s * simulation.rate_hz))
        self._blocks: Iterator[Block] = iter(())

    def start(self) -> AdcInfo:
        simulation = self._simulation
        if simulation.rate_hz not in NATIVE_RATES_HZ:
            rates = ", ".join(map(str, NATIVE_RATES_HZ))
            raise SourceError(f"a source runs at one of {rates} Hz, not {simulation.rate_hz}")
        self._blocks = self._generate()
        description = f"simulated: {simulation.scenario.description or 'a custom scenario'}"
        return AdcInfo(simulation.rate_hz, simulation.lead_names, DEFAULT_MICROVOLTS_PER_COUNT, description)

    def read(self) -> Block | None:
        return next(self._blocks, None)

    def stop(self) -> None:
        self._blocks = iter(())

    def _generate(self) -> Iterator[Block]:
        bits = 1 << np.arange(self._simulation.leads)
        for signals in self._simulation.chunks(self._seconds):
            counts, lead_off = to_counts(signals), signals.lead_off @ bits
            # A block also ends where an electrode comes off or on, so its flags hold for every frame.
            changes = (np.flatnonzero(np.diff(lead_off)) + 1).tolist()
            edges = sorted({*range(0, len(counts), self._block_frames), *changes, len(counts)})
            for start, end in pairwise(edges):
                yield Block(counts[start:end], lead_off=int(lead_off[start]))
