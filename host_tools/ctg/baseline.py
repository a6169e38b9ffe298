"""The baseline: the mean of the flattest parts of the ten minutes around each moment."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from host_tools.ctg.series import Floats, convolved, in_rows, row_means
from host_tools.ctg.trace import TRACE_HZ

STEP_S = 5
LEVEL_REACH_S = 600  # each way; a median over this follows only a change that lasts over 10 min
MEAN_REACH_S = 300
LEAST_SIGNAL_S = 120
FLAT_RANGE_BPM = 15.0  # a stretch that moves this much within 45 s counts half
TOLERANCES_BPM = (15.0, 10.0, 8.0)  # each pass leaves out what lies further from the one before
LOW_BPM = 110.0
SUSTAINED_S = 900
SINKING_BPM_PER_S = 1 / 60


def _windows(values: Floats, reach: int, fill: float) -> Floats:
    return sliding_window_view(np.pad(values, reach, constant_values=fill), 2 * reach + 1)


def _flatness(bpm: Floats) -> Floats:
    near = _windows(bpm, 4, np.nan)
    moved = np.fmax.reduce(near, axis=1) - np.fmin.reduce(near, axis=1)
    # The bottom of a deceleration can look flat if the signal was lost on its slopes.
    weights = np.isfinite(near).mean(axis=1) ** 2 / (1 + (moved / FLAT_RANGE_BPM) ** 2)
    return np.where(np.isfinite(bpm), weights, 0)


def _weighted_medians(bpm: Floats, weights: Floats, reach: int, every: int = 6) -> Floats:
    values, shares = _windows(bpm, reach, 0)[::every], _windows(weights, reach, 0)[::every]
    order = np.argsort(values, axis=1)
    running = np.cumsum(np.take_along_axis(shares, order, axis=1), axis=1)
    rows = np.flatnonzero(running[:, -1] > 0)
    middle = (running[rows] < running[rows, -1:] / 2).sum(axis=1)
    return np.asarray(np.interp(np.arange(len(bpm)), rows * every, values[rows, order[rows, middle]]))


def _held_up(level: Floats, bpm: Floats) -> Floats:
    """A fall into bradycardia is a deceleration until it has lasted a quarter of an hour.

    Otherwise the level would follow it down at the end of a trace, which is where a live one is read.
    """
    level, ahead = level.copy(), SUSTAINED_S // STEP_S
    for step in range(1, len(level)):
        lowest = level[step - 1] - SINKING_BPM_PER_S * STEP_S
        if level[step] < lowest and (bottom := level[step : step + ahead // 2].min()) < LOW_BPM:
            coming = bpm[step : step + ahead]
            coming = coming[np.isfinite(coming)]
            stays = np.sum(coming < bottom + TOLERANCES_BPM[0])
            if step + ahead > len(level) or stays < max(ahead / 2, 0.9 * len(coming)):
                level[step] = lowest
    return level


def baseline_bpm(fetal_bpm: Floats) -> Floats:
    """At 4 Hz. NaN where there is under two minutes of signal within five minutes."""
    steps = row_means(in_rows(fetal_bpm, STEP_S * TRACE_HZ))
    known = np.isfinite(steps)
    if known.sum() * STEP_S < LEAST_SIGNAL_S:
        return np.full(len(fetal_bpm), np.nan)
    weights, bpm = _flatness(steps), np.nan_to_num(steps)
    level = _held_up(_weighted_medians(bpm, weights, LEVEL_REACH_S // STEP_S), steps)
    taper = np.hanning(2 * MEAN_REACH_S // STEP_S + 1)
    anchor = 2.0  # the weight that holds the level in place through a long deceleration
    for tolerance_bpm in TOLERANCES_BPM:
        kept = weights * (np.abs(bpm - level) < tolerance_bpm)
        level = (convolved(kept * bpm, taper) + anchor * level) / (convolved(kept, taper) + anchor)
    level[convolved(known.astype(float), np.ones(len(taper))) * STEP_S < LEAST_SIGNAL_S] = np.nan
    centres = (np.arange(len(level)) + 0.5) * STEP_S * TRACE_HZ
    return np.interp(np.arange(len(fetal_bpm)), centres, level)
