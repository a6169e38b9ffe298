"""Beat-to-beat variability in time and in frequency, from normal intervals that were measured."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from host_tools.results.ctg.series import Floats, runs
from host_tools.results.ctg.trace import following, normal_intervals
from host_tools.results.model import Rows

BANDS_HZ = {"lf": (0.03, 0.15), "mf": (0.15, 0.5), "hf": (0.5, 1.0)}
WINDOW_S = 64
FEWEST_INTERVALS = 30
LONGEST_BRIDGE_S = 2.5
LEAST_NORMAL_SHARE = 0.9  # of a window


@dataclass(frozen=True)
class Hrv:
    intervals: int = 0
    mean_ms: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    lf_ms2: float | None = None
    mf_ms2: float | None = None
    hf_ms2: float | None = None


def _band_powers_ms2(time_s: Floats, intervals_ms: Floats) -> list[float]:
    """A Hann-tapered transform at the beats' own times, since interpolation would damp the top band."""
    time_s = time_s - time_s[0]
    wave = intervals_ms - np.polyval(np.polyfit(time_s, intervals_ms, 1), time_s)
    taper, step_s = np.sin(np.pi * time_s / time_s[-1]) ** 2, intervals_ms / 1000
    hz = np.arange(1, WINDOW_S + 1) / WINDOW_S
    spectrum = np.exp(-2j * np.pi * np.outer(hz, time_s)) @ (wave * taper * step_s)
    density = 2 * np.abs(spectrum) ** 2 / np.sum(taper**2 * step_s)
    density[hz > 0.5 / step_s.mean()] = 0  # beyond half the heart rate there are only aliases
    return [float(density[(hz > low) & (hz <= high)].sum()) / WINDOW_S for low, high in BANDS_HZ.values()]


def _windows(time_s: Floats, intervals_s: Floats) -> Iterator[tuple[Floats, Floats]]:
    """A few left-out intervals are bridged by a straight line, which adds no power. Nothing longer is."""
    steps_s = np.diff(time_s)
    for start, end in runs(steps_s <= LONGEST_BRIDGE_S):
        seen = slice(start, end + 1)
        numbers = np.cumsum([0, *np.maximum(1, np.rint(steps_s[start:end] / intervals_s[seen][1:]))])
        every = np.arange(numbers[-1] + 1)
        times_s, filled_s = (np.interp(every, numbers, values[seen]) for values in (time_s, intervals_s))
        for from_s in np.arange(times_s[0], times_s[-1] - WINDOW_S, WINDOW_S / 2):
            low, high = np.searchsorted(times_s, [from_s, from_s + WINDOW_S])
            if np.ptp(np.searchsorted(numbers, [low, high])) >= LEAST_NORMAL_SHARE * (high - low):
                yield times_s[low:high], 1000 * filled_s[low:high]


def heart_rate_variability(beats: Rows) -> Hrv:
    normal = normal_intervals(beats)
    if normal.sum() < FEWEST_INTERVALS:
        return Hrv(int(normal.sum()))
    time_s, intervals_ms = beats["time_s"], 1000 * beats["interval_s"]
    joined = normal[1:] & normal[:-1] & following(beats)[1:]
    powers = [_band_powers_ms2(*window) for window in _windows(time_s[normal], beats["interval_s"][normal])]
    changes_ms = np.diff(intervals_ms)[joined]
    return Hrv(
        int(normal.sum()),
        float(intervals_ms[normal].mean()),
        float(intervals_ms[normal].std(ddof=1)),
        float(np.sqrt(np.mean(changes_ms**2))) if len(changes_ms) else None,
        *(np.mean(powers, axis=0).tolist() if powers else ()),
    )
