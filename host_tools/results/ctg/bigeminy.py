"""Bigeminy: short and long intervals in turn. An interval is NaN where it is not known."""

import numpy as np

from host_tools.results.ctg.series import Flags, Floats, runs

SHORT_SHARE = 0.8  # of the long interval beside it
ALIKE_SHARE = 0.85  # of the interval two beats away
FEWEST_REPEATS = 3  # of short, long, short: four premature beats running
LONGEST_HOLE_S = 10.0  # within a run


def _away(intervals_s: Floats, beats: int) -> Floats:
    """Two rows: the interval that many beats before each, and the one that many after."""
    padded = np.pad(intervals_s, beats, constant_values=np.nan)
    return np.stack([padded[: -2 * beats], padded[2 * beats :]])


def short_intervals(intervals_s: Floats) -> Flags:
    """Those that are well under each known neighbour."""
    return np.asarray(intervals_s < SHORT_SHARE * np.fmin(*_away(intervals_s, 1)))


def long_intervals(intervals_s: Floats) -> Flags:
    """Those that are well over each known neighbour."""
    return np.asarray(SHORT_SHARE * intervals_s > np.fmax(*_away(intervals_s, 1)))


def bigeminy_runs(time_s: Floats, intervals_s: Floats) -> list[slice]:
    """The beats of each run. Only an interval that is out of turn ends one, and a short hole does not."""
    beside_s, next_but_one_s = _away(intervals_s, 1), _away(intervals_s, 2)
    short, long = short_intervals(intervals_s), long_intervals(intervals_s)
    long[1:] |= short[:-1]  # the last pause of a run is little longer than the normal interval after it
    alike = np.minimum(next_but_one_s / intervals_s, intervals_s / next_but_one_s) > ALIKE_SHARE
    # A pause amid bigeminy is in turn too, but like neither of the long intervals around it.
    in_turn = (short | long) & (alike.any(axis=0) | np.isnan(next_but_one_s).any(axis=0))
    repeats = short & alike[0] & np.roll(long & np.isfinite(intervals_s), 1)
    telling = np.flatnonzero(np.isfinite(intervals_s + np.fmin(*beside_s)))
    found = []
    for start, end in runs(in_turn[telling]):
        if end - start > FEWEST_REPEATS:
            places = telling[start:end]
            for run in np.split(places, 1 + np.flatnonzero(np.diff(time_s[places]) > LONGEST_HOLE_S)):
                if repeats[run].sum() >= FEWEST_REPEATS:
                    found.append(slice(int(run[0]), int(run[-1]) + 1))
    return found


def levelled(intervals_s: Floats, bigeminy: list[slice]) -> Floats:
    """In those runs, the mean of each interval and its neighbour; NaN for one that has none."""
    intervals_s = intervals_s.copy()
    for run in bigeminy:
        before_s, after_s = _away(intervals_s[run], 1)
        intervals_s[run] = (intervals_s[run] + np.where(np.isnan(before_s), after_s, before_s)) / 2
    return intervals_s
