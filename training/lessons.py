"""Runs the core without its networks, and labels the clues that it would have handed them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT
from kernels.core import Core
from kernels.fetal.judge import BEAT_CLUES, OWNER_CLUES
from kernels.ring import RATE_HZ, UNITS_PER_COUNT
from training.signals import Floats, as_counts

MATCH_S = 0.05
FETAL_SHARE = 0.5  # of a path's beats that must be true, for it to be a fetus's
NO_BEATS: Floats = np.empty(0)


@dataclass(frozen=True)
class Case:
    microvolts: Floats  # NaN where a sample is missing
    fetal_s: Floats
    twin_s: Floats = field(default_factory=lambda: NO_BEATS)
    unmarked_s: tuple[tuple[float, float], ...] = ()  # stretches whose beats are not known
    maternal: bool = True  # False if the monitor is told that she has been removed

    def known(self, times_s: Floats) -> NDArray[np.bool_]:
        known = times_s < len(self.microvolts) / RATE_HZ
        for start_s, stop_s in self.unmarked_s:
            known &= (times_s < start_s + MATCH_S) | (times_s > stop_s - MATCH_S)
        return known


class Lessons(NamedTuple):
    """A row for each verdict on a rhythm, and for each proposed beat."""

    owner_clues: NDArray[np.float32]
    owner_rhythm: NDArray[np.int32]
    is_fetus: NDArray[np.bool_]
    owner_known: NDArray[np.bool_]
    beat_clues: NDArray[np.float32]  # the rhythm's standing is still to be filled in
    beat_verdict: NDArray[np.int32]  # the row of the latest verdict on its rhythm
    is_real: NDArray[np.bool_]
    is_next_in_line: NDArray[np.bool_]
    beat_known: NDArray[np.bool_]
    beat_s: Floats
    is_first: NDArray[np.bool_]  # of the first rhythm, not the second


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


def run_core(microvolts: Floats, maternal: bool = True, notebook: Notebook | None = None) -> Core:
    """With a notebook, it uses no networks."""
    counts = as_counts(microvolts)
    core, done = Core(RATE_HZ, counts.shape[1], maternal, observer=notebook), 0
    while done < len(counts):
        done = core.take(counts, done, 0)
    while core.final_until < len(counts):
        core.skip(RATE_HZ)
    return core


def without_mother(microvolts: Floats) -> Floats:
    """The wide-band signal with her beats taken out, less the last few seconds."""
    counts = as_counts(microvolts)
    core, done, read_until, pieces = Core(RATE_HZ, counts.shape[1], True), 0, 0, []
    while done < len(counts):
        done = core.take(counts, done, 0)
        pieces.append(core.wide_residual.read(read_until, core.final_until))
        read_until = core.final_until
    units = np.vstack(pieces)[:, : counts.shape[1]].astype(np.float64)
    return units * (DEFAULT_MICROVOLTS_PER_COUNT / UNITS_PER_COUNT)


def near(times_s: Floats, truth_s: Floats) -> NDArray[np.bool_]:
    return np.searchsorted(truth_s, times_s + MATCH_S) > np.searchsorted(truth_s, times_s - MATCH_S)


def lessons_of(case: Case) -> Lessons:
    run_core(case.microvolts, case.maternal, notebook := Notebook())
    hearts_s = (case.fetal_s, case.twin_s)
    shares, owner_known = np.zeros((len(notebook.owners), 2)), np.zeros(len(notebook.owners), bool)
    for row, (_, frames, _) in enumerate(notebook.owners):
        path_s = np.array(frames) / RATE_HZ
        path_s = path_s[case.known(path_s)]
        if 2 * len(path_s) > len(frames):
            shares[row], owner_known[row] = [near(path_s, truth_s).mean() for truth_s in hearts_s], True
    verdicts, places, last_s, beat_s = np.array(notebook.beats).reshape(-1, 4).T
    real = [near(beat_s, truth_s) for truth_s in hearts_s]
    none_between = [
        np.searchsorted(truth_s, beat_s - MATCH_S) <= np.searchsorted(truth_s, last_s + MATCH_S)
        for truth_s in hearts_s
    ]
    of_twin = shares.argmax(axis=1)[verdicts.astype(int)] == 1
    owner_clues = b"".join(clues for _, _, clues in notebook.owners)
    return Lessons(
        np.frombuffer(owner_clues).reshape(-1, len(OWNER_CLUES)).astype(np.float32),
        np.array([rhythm for rhythm, _, _ in notebook.owners], np.int32),
        shares.sum(axis=1) >= FETAL_SHARE,
        owner_known,
        np.frombuffer(notebook.beat_clues).reshape(-1, len(BEAT_CLUES)).astype(np.float32),
        verdicts.astype(np.int32),
        np.where(of_twin, real[1], real[0]),
        np.where(of_twin, none_between[1], none_between[0]),
        case.known(beat_s) & case.known((last_s + beat_s) / 2),
        beat_s,
        places == 0,
    )
