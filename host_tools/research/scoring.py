"""How well detected beats agree with reference beats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

MATCH_WINDOW_S = 0.05
CHALLENGE_SEGMENTS = 12


@dataclass(frozen=True)
class Score:
    """A figure is None where it is undefined, such as a sensitivity with no reference beats."""

    true_positives: int
    false_positives: int
    false_negatives: int
    sensitivity: float | None
    ppv: float | None
    f1: float | None
    timing_error_ms: float | None  # mean absolute, over matched beats
    interval_error_ms: float | None  # mean absolute, over neighbouring matched beats
    challenge_rate_bpm2: float | None  # the 2013 challenge's event 4
    challenge_interval_percent: float | None  # its event 5, as its scorer computes it
    challenge_interval_ms: float | None  # the same RMS difference, not divided by the mean interval


def timing_errors(found_s: Floats, reference_s: Floats, window_s: float = MATCH_WINDOW_S) -> Floats:
    """Each reference beat's error in seconds, or NaN if it was missed. Both inputs ascend."""
    errors = np.full(len(reference_s), np.nan)
    found, index = found_s.tolist(), 0
    for beat, time_s in enumerate(reference_s.tolist()):
        while index < len(found) and found[index] < time_s - window_s - 1e-9:
            index += 1
        if index < len(found) and found[index] <= time_s + window_s + 1e-9:
            errors[beat] = found[index] - time_s
            index += 1
    return errors


def where_marked(
    found_s: Floats, reference_s: Floats, window_s: float = MATCH_WINDOW_S, hole_s: float = math.inf
) -> Floats:
    """The found beats between the first reference beat and the last, outside pauses over `hole_s`."""
    if not len(reference_s):
        return found_s
    keep = (found_s >= reference_s[0] - window_s) & (found_s <= reference_s[-1] + window_s)
    for hole in np.flatnonzero(np.diff(reference_s) > hole_s):
        keep &= (found_s <= reference_s[hole] + window_s) | (found_s >= reference_s[hole + 1] - window_s)
    return np.asarray(found_s[keep])


def score(
    found_s: ArrayLike, reference_s: ArrayLike, window_s: float = MATCH_WINDOW_S, hole_s: float = math.inf
) -> Score:
    """Score over the stretch that the reference covers. With an empty reference every beat is false."""
    reference = np.unique(np.asarray(reference_s, float))
    everything = np.sort(np.asarray(found_s, float))
    found = where_marked(everything, reference, window_s, hole_s)
    errors = timing_errors(found, reference, window_s)
    hits = int(np.isfinite(errors).sum())
    interval_score = challenge_interval_error(found, reference)
    return Score(
        true_positives=hits,
        false_positives=len(found) - hits,
        false_negatives=len(reference) - hits,
        sensitivity=_ratio(hits, len(reference)),
        ppv=_ratio(hits, len(found)),
        f1=_ratio(2 * hits, len(found) + len(reference)),
        timing_error_ms=_mean_absolute_ms(errors),
        interval_error_ms=_mean_absolute_ms(np.diff(errors)),
        challenge_rate_bpm2=challenge_rate_error(everything, reference),
        challenge_interval_percent=interval_score[0] if interval_score else None,
        challenge_interval_ms=interval_score[1] if interval_score else None,
    )


def challenge_rate_error(found_s: Floats, reference_s: Floats) -> float | None:
    """The mean squared difference of the two smoothed rate series, in bpm squared."""
    if len(reference_s) < 2 or len(found_s) < 2:
        return None
    step_s = (reference_s[-1] - reference_s[0]) / CHALLENGE_SEGMENTS
    times_s = step_s * np.arange(math.floor(reference_s[0] / step_s), math.floor(reference_s[-1] / step_s))
    found, reference = (_rate_series(beats, times_s, step_s) for beats in (found_s, reference_s))
    shared = min(len(found), len(reference))
    return float(np.mean((found[2:shared] - reference[2:shared]) ** 2)) if shared > 2 else None


def _rate_series(beats_s: Floats, times_s: Floats, step_s: float) -> Floats:
    times_s = times_s[times_s + step_s <= beats_s[-1] + 1e-9]
    numbers = np.arange(len(beats_s))
    intervals = np.interp(times_s + step_s, beats_s, numbers) - np.interp(times_s - step_s, beats_s, numbers)
    rates, previous, deviation = [], 80.0, 40.0
    for rate in (60 * intervals / (2 * step_s)).tolist():
        change = abs(rate - previous)
        if change <= 3 * deviation:  # otherwise an outlier, and the previous rate stands
            previous = rate
        deviation = max(1.0, deviation + (change - deviation) / 20)
        rates.append(previous)
    return np.array(rates)


def challenge_interval_error(found_s: Floats, reference_s: Floats) -> tuple[float, float] | None:
    """The RMS difference of each found interval from the nearest reference one: percent, and ms."""
    if len(reference_s) < 2 or len(found_s) < 2:
        return None
    starts_s = reference_s[:-1]
    nearest = np.searchsorted((starts_s[1:] + starts_s[:-1]) / 2, found_s[:-1])
    paired_s = np.diff(reference_s)[nearest]
    rms_s = math.sqrt(np.mean((np.diff(found_s) - paired_s) ** 2))
    return 100 * rms_s / float(paired_s.mean()), 1000 * rms_s


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def _mean_absolute_ms(errors_s: Floats) -> float | None:
    known = errors_s[np.isfinite(errors_s)]
    return 1000 * float(np.abs(known).mean()) if len(known) else None
