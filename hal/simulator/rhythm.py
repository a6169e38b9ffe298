"""The beat times of one heart."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from hal.simulator import episodes
from hal.simulator.randomness import generator
from hal.simulator.scenario import Labour, Rhythm

FLUCTUATION_BAND_HZ = (0.008, 0.4)
FLUCTUATION_TONES = 24
MATERNAL_RISE_BPM = 10.0  # at the peak of a contraction
SLOWEST_BPM = 20.0


@dataclass(frozen=True, slots=True)
class SimulatedBeat:
    time_s: float
    cycle_s: float  # the underlying interval, which sets the length of repolarisation
    ventricular: bool
    wave_gains: tuple[float, float, float]  # of P, QRS and T


class _Rate:
    """The underlying rate at any time."""

    def __init__(self, rhythm: Rhythm, heart: str, labour: Labour | None, seed: int) -> None:
        self._rhythm, self._heart, self._labour, self._seed = rhythm, heart, labour, seed
        rng = generator(seed, f"{heart} fluctuation")
        tones_hz = np.geomspace(*FLUCTUATION_BAND_HZ, FLUCTUATION_TONES)
        tones_hz *= rng.uniform(0.93, 1.07, FLUCTUATION_TONES)
        self._radians_per_s = 2 * np.pi * tones_hz
        self._phases = rng.uniform(0, 2 * np.pi, FLUCTUATION_TONES)
        heights = 1 / np.sqrt(1 + (tones_hz / 0.08) ** 2)
        self._heights_bpm = rhythm.variability_bpm * heights / np.sqrt(np.sum(heights**2) / 2)
        self._course = np.array(rhythm.course or [(0, rhythm.bpm)]).T

    def bpm(self, time_s: float) -> float:
        fluctuation = self._heights_bpm @ np.sin(self._radians_per_s * time_s + self._phases)
        bpm = np.interp(time_s, *self._course) + fluctuation
        for episode, size in self._episodes(time_s):
            if episode.start_s < time_s < episode.end_s:
                depth = episode.shape(time_s)
                bpm += size * depth
                if episode.kind in ("late", "early"):
                    bpm -= 0.7 * fluctuation * depth**0.5  # these are smooth
        return max(float(bpm), SLOWEST_BPM)

    def _episodes(self, time_s: float) -> Iterator[tuple[episodes.Episode, float]]:
        if self._rhythm.accelerations:
            rise = episodes.acceleration(
                self._seed, self._heart, int(time_s / episodes.ACCELERATION_PERIOD_S)
            )
            yield rise, rise.size
        if not self._labour:
            return
        for index in episodes.contractions_near(self._labour, time_s, time_s):
            if self._heart == "mother":
                yield episodes.contraction(self._labour, self._seed, index), MATERNAL_RISE_BPM
            elif dip := episodes.deceleration(self._labour, self._seed, index):
                yield dip, -dip.size


def beats(rhythm: Rhythm, heart: str, labour: Labour | None, seed: int) -> Iterator[SimulatedBeat]:
    """Every beat in order; endless unless the heart stops."""
    rate = _Rate(rhythm, heart, labour, seed)
    rng = generator(seed, f"{heart} beats")
    due_s = rng.uniform(0.3, 0.7)
    for number in count(1):
        cycle_s = 60 / rate.bpm(due_s)
        every = rhythm.premature_every
        premature = every > 0 and number % every == 0 and due_s >= rhythm.premature_from_s
        time_s = due_s - premature * (1 - rhythm.premature_share) * cycle_s
        if rhythm.stops_at_s is not None and time_s >= rhythm.stops_at_s:
            return
        jitter, p, qrs, t = rng.standard_normal(4).tolist()
        gains = (0.0 if rhythm.fibrillation else 1 + 0.04 * p, 1 + 0.01 * qrs, 1 + 0.02 * t)
        if not (rhythm.pause_every and number % rhythm.pause_every == 0):
            yield SimulatedBeat(time_s, cycle_s, premature and rhythm.ventricular, gains)
        if rhythm.fibrillation:
            due_s += cycle_s * (0.55 + rng.gamma(3, 0.15))
        else:
            due_s += cycle_s * (1 + rhythm.jitter * jitter)
