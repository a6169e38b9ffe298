"""Known beats in white noise, for the tests of the fetal stages."""

import numpy as np

from kernels.fetal.noise import NoiseModel
from kernels.timeline import Timeline
from tests.kernels.support import noise, ring_of

FRAMES = 7000
DIRECTIONS = np.array([[1.0, -0.6, 0.3, 0.8], [0.3, 0.5, -0.4, 0.1]])


def beat(time):
    time = time[:, None] / 2.5
    return np.exp(-(time**2) / 2) * ((1 - time**2) * DIRECTIONS[0] + time * DIRECTIONS[1])


def beats_at(times, height, frames=FRAMES, leads=(0, 1, 2, 3)):
    """Another order of `leads` makes another heart."""
    x = np.zeros((frames, 4))
    for time in times:
        around = np.arange(max(int(time) - 30, 0), min(int(time) + 30, frames))
        x[around] += height * beat(around - time)[:, leads]
    return x


def heart_times(interval, frames=FRAMES, seed=0):
    times = np.cumsum(interval * (1 + 0.01 * np.random.default_rng(seed).normal(size=frames // interval)))
    return times[times < frames - 150]


class Scene:
    def __init__(self, times, peak=1e5, height=4.0, beside=0):
        x = noise(FRAMES, 4) / 1e5 + beats_at(times, height) + beside
        self.sigma = peak / np.abs(x).max()
        self.x = np.round(self.sigma * x)
        self.ring = ring_of(self.x)
        self.noise = NoiseModel(self.ring, Timeline(4), 4)
        self.noise.advance()

    def around(self, frames):
        return self.x[frames[:, None] + np.arange(-20, 21)]
