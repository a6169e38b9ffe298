"""The baseline, as a weighted median whose window narrows pass by pass.

The idea is that of Boudet et al. 2019, "Fetal heart rate baseline computation with a weighted median
filter". The weights and constants are ours, tuned on half of that study's traces (benchmarks/experts.py).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from host_tools.results.ctg.series import Floats, convolved, in_rows, row_means
from host_tools.results.ctg.trace import TRACE_HZ

STEP_S = 5
STEPS_PER_MINUTE = 60 // STEP_S
BIN_BPM, HIGHEST_BPM = 2, 340
FLAT_RANGE_BPM = 10.5  # a stretch that moves this much within 45 s counts half
USUAL_BPM, UNUSUAL_BPM = (110.0, 150.0), 25.0  # a rate this far outside the usual ones counts half
FIRST_REACH_MIN = 100  # each way
# Of each later pass: its reach in minutes, and how many bpm from the pass before a step counts half.
MEDIAN_PASSES = ((40, 17.0), (21, 16.0), (11, 14.5), (6, 13.0))
MEAN_PASSES = ((2.5, 10.5), (2.0, 7.0))
MEDIAN_ANCHOR, MEAN_ANCHOR = 0.35, 2.5  # in steps: they hold the level in place through a long deceleration
SHIFT_BPM, SHIFT_S, STEADY_BPM = 10.0, 600, 15.0  # a rate that stays this far off is a new baseline
BRIEF_FALL_BPM = 2.0  # how far the level may follow a fall that lasts less than that
SIGNAL_REACH_S, LEAST_SIGNAL_S = 300, 120
LOW_BPM = 110.0
STAYS_WITHIN_BPM = 15.0
SUSTAINED_S = 900
SINKING_BPM_PER_S = 1 / 60


def _weights(steps: Floats) -> Floats:
    near = sliding_window_view(np.pad(steps, 4, constant_values=np.nan), 9)
    moved = np.fmax.reduce(near, axis=1) - np.fmin.reduce(near, axis=1)
    # The bottom of a deceleration can look flat if the signal was lost on its slopes.
    flatness = np.isfinite(near).mean(axis=1) ** 2 / (1 + (moved / FLAT_RANGE_BPM) ** 2)
    unusual = (steps - np.clip(steps, *USUAL_BPM)) / UNUSUAL_BPM
    return np.asarray(np.nan_to_num(flatness / (1 + unusual**2)))


def _nearness(distance_bpm: Floats, half_bpm: float) -> Floats:
    return np.asarray(1 / (1 + np.square(np.square(distance_bpm / half_bpm))))


def _in_triangle(rows: Floats, reach: int) -> Floats:
    """For each row, the sum of those around it, with weights that fall from 1 to 0 over `reach` rows."""
    sums = np.pad(rows, ((reach + 1, reach - 1), (0, 0))).cumsum(axis=0).cumsum(axis=0)
    return np.asarray((sums[2 * reach :] - 2 * sums[reach:-reach] + sums[: -2 * reach]).clip(0) / reach)


def _weighted_median(bpm: Floats, weights: Floats, reach_min: int, anchor: Floats | None = None) -> Floats:
    """Worked out each minute from a histogram, and drawn through every step."""
    steps, bins = np.arange(len(bpm)), HIGHEST_BPM // BIN_BPM
    minutes = np.arange(steps[-1] // STEPS_PER_MINUTE + 1)
    centres = (minutes + 0.5) * STEPS_PER_MINUTE - 0.5

    def binned(values_bpm: Floats) -> NDArray[np.intp]:
        return np.asarray(np.minimum(values_bpm // BIN_BPM, bins - 1), int)

    counts = np.bincount(steps // STEPS_PER_MINUTE * bins + binned(bpm), weights, len(minutes) * bins)
    histograms = _in_triangle(counts.reshape(-1, bins).astype(float), reach_min)
    if anchor is not None:
        histograms[minutes, binned(np.interp(centres, steps, anchor))] += MEDIAN_ANCHOR
    running = histograms.cumsum(axis=1)
    known = np.flatnonzero(running[:, -1] >= min(1e-3, running[:, -1].max()))
    half = running[known, -1] / 2
    middle = (running[known] < half[:, None]).sum(axis=1)
    beyond = (running[known, middle] - half) / np.maximum(histograms[known, middle], 1e-12)
    return np.asarray(np.interp(steps, centres[known], BIN_BPM * (middle + 1 - beyond)))


def _level(steps: Floats) -> Floats:
    weights, bpm = _weights(steps), np.nan_to_num(steps)
    level = _weighted_median(bpm, weights, FIRST_REACH_MIN)
    for reach_min, half_bpm in MEDIAN_PASSES:
        level = _weighted_median(bpm, weights * _nearness(bpm - level, half_bpm), reach_min, level)
    return level


def _without_brief_falls(level: Floats) -> Floats:
    """The narrow windows would sink into a prolonged deceleration, and cut it in two."""
    size = min(SHIFT_S // STEP_S, len(level))
    highest = sliding_window_view(level, size).max(axis=1)
    filled = sliding_window_view(np.pad(highest, size - 1, mode="edge"), size).min(axis=1)
    return np.asarray(np.maximum(level, filled - BRIEF_FALL_BPM))


def _with_shifts(level: Floats, steps: Floats) -> Floats:
    """The wide windows would pass over a new baseline that has lasted only ten minutes."""
    known, size = np.flatnonzero(np.isfinite(steps)), SHIFT_S // STEP_S
    if len(known) < size:
        return level
    padded = np.pad(steps[known], STEPS_PER_MINUTE, mode="edge")
    windows = sliding_window_view(
        np.median(sliding_window_view(padded, 2 * STEPS_PER_MINUTE + 1), axis=1), size
    )
    steady = np.ptp(windows, axis=1) <= STEADY_BPM
    covering = np.convolve(steady, np.ones(size))
    steady_bpm = np.convolve(steady * windows.mean(axis=1), np.ones(size)) / np.maximum(covering, 1)
    shift_bpm = np.where(covering > 0, steady_bpm - level[known], 0)
    shift_bpm[np.abs(shift_bpm) <= SHIFT_BPM] = 0
    return np.asarray(level + np.interp(np.arange(len(steps)), known, shift_bpm))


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
            stays = np.sum(coming < bottom + STAYS_WITHIN_BPM)
            if step + ahead > len(level) or stays < max(ahead / 2, 0.9 * len(coming)):
                level[step] = lowest
    return level


def baseline_bpm(fetal_bpm: Floats) -> Floats:
    """At 4 Hz. NaN where there is under two minutes of signal within five minutes."""
    steps = row_means(in_rows(fetal_bpm, STEP_S * TRACE_HZ))
    known = np.isfinite(steps)
    if known.sum() * STEP_S < LEAST_SIGNAL_S:
        return np.full(len(fetal_bpm), np.nan)
    level = _held_up(_with_shifts(_without_brief_falls(_level(steps)), steps), steps)
    for (reach_min, half_bpm), weights in zip(MEAN_PASSES, (_weights(steps), known), strict=True):
        taper, away_bpm = (
            np.hanning(2 * round(reach_min * STEPS_PER_MINUTE) + 1),
            np.nan_to_num(steps - level),
        )
        kept = weights * _nearness(away_bpm, half_bpm)
        level = level + convolved(kept * away_bpm, taper) / (convolved(kept, taper) + MEAN_ANCHOR)
    seen_s = STEP_S * convolved(known.astype(float), np.ones(2 * SIGNAL_REACH_S // STEP_S + 1))
    level[seen_s < LEAST_SIGNAL_S] = np.nan
    centres = (np.arange(len(level)) + 0.5) * STEP_S * TRACE_HZ
    return np.interp(np.arange(len(fetal_bpm)), centres, level)
