"""Contractions, decelerations and accelerations: when each happens, and its shape."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hal.simulator.randomness import generator
from hal.simulator.scenario import Labour

ACCELERATION_PERIOD_S = 240.0


@dataclass(frozen=True)
class Episode:
    """A contraction, an acceleration, or a deceleration of the named kind."""

    kind: str
    start_s: float
    peak_s: float
    end_s: float
    size: float  # bpm from the baseline; 1 for a contraction
    plateau_s: float = 0.0  # how long it stays at its peak

    def shape(self, time_s: float | NDArray[np.float64]) -> NDArray[np.float64]:
        """0 outside, 1 at the peak."""
        corners = [self.start_s, self.peak_s, self.peak_s + self.plateau_s, self.end_s]
        return np.asarray(np.sin(np.interp(time_s, corners, [0, math.pi / 2, math.pi / 2, 0])) ** 1.3)


@lru_cache(maxsize=16)
def contraction(labour: Labour, seed: int, index: int) -> Episode:
    rng = generator(seed, "contraction", index)
    start_s = labour.first_s + labour.period_s * (index + rng.uniform(0, 0.08))
    duration_s = rng.uniform(80, 92)
    return Episode("contraction", start_s, start_s + duration_s / 2, start_s + duration_s, 1.0)


@lru_cache(maxsize=16)
def deceleration(labour: Labour, seed: int, index: int) -> Episode | None:
    kind = labour.decelerations[index % len(labour.decelerations)] if labour.decelerations else None
    cause = contraction(labour, seed, index)
    rng = generator(seed, "deceleration", index)
    match kind:
        case None:
            return None
        case "early":
            return Episode(kind, cause.start_s, cause.peak_s, cause.end_s, rng.uniform(22, 28))
        case "late":
            lag_s = rng.uniform(30, 38)
            times = (cause.start_s + lag_s, cause.peak_s + lag_s, cause.end_s + lag_s)
            return Episode(kind, *times, rng.uniform(24, 32))
        case "variable":
            start_s = cause.start_s + rng.uniform(10, 30)
            return Episode(kind, start_s, start_s + 14, start_s + 42, rng.uniform(40, 55), plateau_s=8)
        case "prolonged":
            start_s = cause.start_s + 20
            return Episode(kind, start_s, start_s + 25, start_s + 235, rng.uniform(40, 48), plateau_s=170)
    raise ValueError(f"a deceleration is early, variable, late or prolonged, not {kind!r}")


@lru_cache(maxsize=16)
def acceleration(seed: int, heart: str, index: int) -> Episode:
    rng = generator(seed, f"{heart} acceleration", index)
    start_s = index * ACCELERATION_PERIOD_S + rng.uniform(60, 170)
    end_s = start_s + rng.uniform(40, 60)
    return Episode("acceleration", start_s, start_s + 12, end_s, rng.uniform(22, 28), plateau_s=12)


def contractions_near(labour: Labour, start_s: float, end_s: float) -> range:
    """The indices of the contractions that can, with their decelerations, reach into a stretch."""
    longest_s = 300.0
    first = math.floor((start_s - longest_s - labour.first_s) / labour.period_s)
    return range(max(first, 0), math.floor((end_s - labour.first_s) / labour.period_s) + 1)


def uterine_activity(labour: Labour | None, seed: int, time_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """0 at rest and 1 at the peak of a contraction, at ascending times."""
    level = np.zeros(len(time_s))
    if labour and len(time_s):
        for index in contractions_near(labour, time_s[0], time_s[-1]):
            episode = contraction(labour, seed, index)
            if episode.start_s < time_s[-1] and episode.end_s > time_s[0]:
                level += episode.shape(time_s)
    return level
