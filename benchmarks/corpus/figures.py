"""Counts what a gate shows of some cases, and how well the odds are calibrated."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from benchmarks.corpus.candidates import Candidates
from edge.monitoring.gate import Gate

QUALITY_EDGES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 0.999, 1.001)


@dataclass(frozen=True)
class Tally:
    hours: float
    true_beats: int
    right: int
    false: int
    cases_with_false: int

    @property
    def sensitivity(self) -> float:
        return self.right / self.true_beats

    @property
    def ppv(self) -> float:
        return self.right / max(self.right + self.false, 1)


def tally(cases: list[Candidates], gate: Gate) -> Tally:
    right, false = [], []
    for case in cases:
        shown = np.array(list(map(replace(gate).admits, case.times_s.tolist(), case.log_odds.tolist())), bool)
        right.append(np.count_nonzero(shown & case.right))
        false.append(np.count_nonzero(shown & ~case.right))
    hours, true_beats = sum(case.seconds for case in cases) / 3600, sum(case.true_beats for case in cases)
    return Tally(hours, true_beats, int(sum(right)), int(sum(false)), int(np.count_nonzero(false)))


def print_by_kind(cases: list[Candidates]) -> None:
    print(f"{'kind':18} cases  hours  sensitivity     PPV  false beats  in cases  per hour")
    for kind in dict.fromkeys(case.kind for case in cases):
        own = [case for case in cases if case.kind == kind]
        found = tally(own, Gate())
        shares = f"{found.sensitivity:11.3f}  {found.ppv:.4f}" if found.true_beats else " " * 19
        false = f"{found.false:11}  {found.cases_with_false:8}  {found.false / found.hours:8.2f}"
        print(f"{kind:18} {len(own):5} {found.hours:6.1f}  {shares}  {false}")


def print_calibration(cases: list[Candidates]) -> None:
    """Over every beat that best effort would report."""
    quality = 1 / (1 + np.exp(-np.concatenate([case.log_odds for case in cases])))
    right = np.concatenate([case.right for case in cases])
    print("quality         beats  mean quality   right")
    for low, high in pairwise(QUALITY_EDGES):
        own = (quality >= low) & (quality < high)
        print(
            f"{low:5}-{min(high, 1):<5} {own.sum():9}  {quality[own].mean():12.4f}  {right[own].mean():.4f}"
        )
