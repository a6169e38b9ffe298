"""Runs a whole signal through the core."""

import numpy as np

from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT
from kernels.core import Core
from kernels.fetal.judging.judge import Networks
from kernels.ring import RATE_HZ, UNITS_PER_COUNT
from training.signals import Floats, as_counts
from training.truth import Case


class Notebook:
    """What the judge writes to."""

    def __init__(self) -> None:
        self.owners: list[tuple[int, list[float], bytes]] = []
        self.beats: list[tuple[int, int, float, float]] = []
        self.beat_clues = bytearray()
        self._latest: dict[int, int] = {}

    def owner(self, rhythm: int, frames: list[float], clues: bytes) -> None:
        self._latest[rhythm] = len(self.owners)
        self.owners.append((rhythm, frames, clues))

    def beat(self, rhythm: int, place: int, last_frame: float, frame: float, clues: bytes) -> None:
        self.beats.append((self._latest[rhythm], place, last_frame / RATE_HZ, frame / RATE_HZ))
        self.beat_clues += clues


def run_core(case: Case, networks: Networks | None = None, notebook: Notebook | None = None) -> Core:
    counts = as_counts(case.microvolts)
    core, done = Core(case.rate_hz, counts.shape[1], case.maternal, networks, notebook), 0
    while done < len(counts):
        done = core.take(counts, done, 0)
    while core.final_until * case.rate_hz < len(counts) * RATE_HZ:
        core.skip(case.rate_hz)
    return core


def without_mother(microvolts: Floats, networks: Networks) -> Floats:
    """The wide-band signal with her beats taken out, less the last few seconds."""
    counts = as_counts(microvolts)
    core, done, read_until, pieces = Core(RATE_HZ, counts.shape[1], True, networks), 0, 0, []
    while done < len(counts):
        done = core.take(counts, done, 0)
        pieces.append(core.wide_residual.read(read_until, core.final_until))
        read_until = core.final_until
    units = np.vstack(pieces)[:, : counts.shape[1]].astype(np.float64)
    return units * (DEFAULT_MICROVOLTS_PER_COUNT / UNITS_PER_COUNT)
