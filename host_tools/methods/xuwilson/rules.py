"""The adaptive rule-based fetal detector (2.4)."""

from collections.abc import Callable, Iterator
from itertools import combinations, pairwise, product

import numpy as np
from scipy import ndimage

from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.signals import band_pass, pieces
from host_tools.methods.xuwilson.stacking import RECORD_S

NEIGHBOURHOOD_S = 0.25  # a peak is the highest sample this far either way
BAND_HZ = (10, 50)
MISSING, SHORT, LONG = 1.3, 0.9, 1.1  # of the median interval


def correct(beats_s: Floats) -> Floats:
    """Shift misplaced beats to midway between their neighbours, and spread new ones over long intervals."""
    if len(beats_s) < 3:
        return beats_s
    usual = np.median(np.diff(beats_s))
    beats_s = beats_s.copy()
    for k in range(1, len(beats_s) - 1):
        shorter, longer = sorted((beats_s[k] - beats_s[k - 1], beats_s[k + 1] - beats_s[k]))
        if shorter <= SHORT * usual and longer >= LONG * usual and shorter + longer < 2.5 * usual:
            beats_s[k] = (beats_s[k - 1] + beats_s[k + 1]) / 2
    filled = [beats_s[:1]]
    for start, stop in pairwise(beats_s):
        steps = round((stop - start) / usual) if stop - start >= MISSING * usual else 1
        filled.append(np.linspace(start, stop, steps + 1)[1:])
    return np.concatenate(filled)


def by_minute(separation: Separation, find: Callable[[Floats, int], Floats]) -> Floats:
    """Run a detector that was made for one-minute records over a residual of any length."""
    rate_hz = separation.rate_hz
    signals = band_pass(separation.residual_uv, rate_hz, *BAND_HZ)
    minutes = pieces(len(signals), RECORD_S * rate_hz)
    beats_s = np.concatenate([minute.start / rate_hz + find(signals[minute], rate_hz) for minute in minutes])
    return beats_s[np.diff(beats_s, prepend=-1) > 0.15]


def _combinations(signals: Floats) -> Iterator[Floats]:
    """Every sum of channels in every polarity: 80 for four channels. Of more, up to two are summed."""
    channels = np.ascontiguousarray(signals.T)
    for size in range(1, len(channels) + 1 if len(channels) <= 4 else 3):
        for chosen in combinations(range(len(channels)), size):
            for signs in product((1.0, -1.0), repeat=size):
                yield signs @ channels[list(chosen)]


def _peaks(channel: Floats, rate_hz: int) -> Indices:
    highest = ndimage.maximum_filter1d(channel, 2 * round(NEIGHBOURHOOD_S * rate_hz) + 1)
    return np.flatnonzero((channel == highest) & (channel > 0))


def _merit(peaks: Indices) -> float:
    """Many peaks, and little variation from one interval to the next."""
    return len(peaks) / (1 + float(np.abs(np.diff(peaks, 2)).mean())) if len(peaks) > 2 else 0.0


def find(signals: Floats, rate_hz: int) -> Floats:
    return correct(
        max((_peaks(channel, rate_hz) for channel in _combinations(signals)), key=_merit) / rate_hz
    )


def detect(separation: Separation) -> Floats:
    return by_minute(separation, find)
