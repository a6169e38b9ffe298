"""Runs the core over a case and labels every beat that it proposes."""

from dataclasses import dataclass
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.corpus.cases import WITH_FETUS, WITHOUT_FETUS, Case
from benchmarks.corpus.sources import FOLDS, RATE_HZ, Floats, fold_sources
from kernels.core import Core
from kernels.fetal.clues import NAMES

MATCH_S = 0.05
MAKERS = WITH_FETUS | WITHOUT_FETUS


@dataclass(frozen=True)
class Candidates:
    kind: str
    fold: int
    seconds: float
    true_beats: int
    times_s: Floats
    clues: NDArray[np.float32]
    log_odds: Floats  # by the weights that are installed
    distance_s: Floats  # to the nearest true beat

    @property
    def right(self) -> NDArray[np.bool_]:
        return self.distance_s <= MATCH_S


def propose(case: Case, kind: str, fold: int) -> Candidates:
    counts = case.counts()
    core, done = Core(RATE_HZ, counts.shape[1]), 0
    core.judge.clues = clues = []
    while done < len(counts):
        done = core.take(counts, done, 0)
    while core.final_until < len(counts):
        core.skip(RATE_HZ)
    beats = np.array(core.fetal).reshape(-1, 4)
    times_s = beats[:, 0] / RATE_HZ
    known = beats[:, 0] < len(counts)
    for start_s, stop_s in case.unmarked_s:
        known &= (times_s < start_s + MATCH_S) | (times_s > stop_s - MATCH_S)
    distance_s = np.abs(times_s[:, None] - case.fetal_s).min(axis=1, initial=np.inf)
    return Candidates(
        kind,
        fold,
        len(counts) / RATE_HZ,
        len(case.fetal_s),
        times_s[known],
        np.array(clues, np.float32).reshape(-1, len(NAMES))[known],
        beats[known, 1],
        distance_s[known],
    )


def random_candidates(data: Path, kind: str, seed: int) -> Candidates:
    fold = seed % FOLDS
    rng = np.random.default_rng([list(MAKERS).index(kind), seed])
    return propose(MAKERS[kind](rng, fold_sources(data, fold)), kind, fold)


def gather(data: Path, counts: dict[str, int], first_seed: int) -> list[Candidates]:
    """That many cases of each kind, on all cores."""
    jobs = [(data, kind, first_seed + n) for kind, count in counts.items() for n in range(count)]
    with Pool() as pool:
        return pool.starmap(random_candidates, jobs, chunksize=20)
