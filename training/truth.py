"""A signal with its truth: what training learns from, and what the benchmarks score."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from kernels.ring import RATE_HZ
from training.folds import Person
from training.signals import Floats

MATCH_S = 0.05
NO_BEATS: Floats = np.empty(0)
NOBODY = Person("", None)

Stretches = tuple[tuple[float, float], ...]  # each has a start and a stop
THROUGHOUT: Stretches = ((-np.inf, np.inf),)


@dataclass(frozen=True)
class Case:
    microvolts: Floats  # NaN where a sample is missing
    fetal_s: Floats = field(default_factory=lambda: NO_BEATS)
    twin_s: Floats = field(default_factory=lambda: NO_BEATS)
    unmarked_s: Stretches = ()  # whose fetal beats are not known
    maternal: bool = True  # False if the monitor is told that she has been removed
    maternal_s: Floats = field(default_factory=lambda: NO_BEATS)
    rate_hz: int = RATE_HZ
    name: str = ""
    person: Person = NOBODY

    @property
    def seconds(self) -> float:
        return len(self.microvolts) / self.rate_hz

    @property
    def marked_seconds(self) -> float:
        return self.seconds - float(np.diff(np.clip(self.unmarked_s, 0, self.seconds).reshape(-1, 2)).sum())

    def known(self, times_s: Floats) -> NDArray[np.bool_]:
        known = times_s < self.seconds
        for start_s, stop_s in self.unmarked_s:
            known &= (times_s < start_s + MATCH_S) | (times_s > stop_s - MATCH_S)
        return known

    def right(self, times_s: Floats) -> NDArray[np.bool_]:
        """Whether each is a beat of either fetus."""
        return near(times_s, self.fetal_s) | near(times_s, self.twin_s)


def near(times_s: Floats, truth_s: Floats) -> NDArray[np.bool_]:
    return np.searchsorted(truth_s, times_s + MATCH_S) > np.searchsorted(truth_s, times_s - MATCH_S)


def unmarked(marks_s: Floats, hole_s: float) -> Stretches:
    """Before the first mark, after the last, and in every pause longer than `hole_s`."""
    holes = np.flatnonzero(np.diff(marks_s) > hole_s)
    return ((-np.inf, marks_s[0]), *((marks_s[n], marks_s[n + 1]) for n in holes), (marks_s[-1], np.inf))
