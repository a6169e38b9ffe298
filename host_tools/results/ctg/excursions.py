"""Accelerations and decelerations, as FIGO 2015 defines them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.events import Contraction
from host_tools.results.ctg.series import Floats, bridged, convolved, in_rows, row_means, runs
from host_tools.results.ctg.trace import TRACE_HZ, Trace

LEAST_BPM, LEAST_S = 15.0, 15.0
SMOOTHED_AWAY_BPM = 1.0  # what smoothing takes off a peak of that size
LONGEST_ACCELERATION_S = 600.0
LARGEST_ACCELERATION_BPM = 70.0  # a greater rise is a tachycardia, and must not reassure
PROLONGED_S = 180.0
GRADUAL_S = 30.0
EDGE_BPM = 4.0  # an excursion starts and ends this far from the baseline
LONGEST_BRIDGE_S = 15
BESIDE_S, SETTLED_S, SETTLED_BPM = 60, 15, 10.0  # a rise counts only beside this much trace at the baseline
LOWEST_RISING_BPM = 100.0  # from a lower baseline, a rise is a recovery
SWING_S, LARGEST_SWING_BPM, AROUND_S = 30, 40.0, 300
LATE_LAG_S = 16.0  # of the nadir behind the contraction's peak
DEEPEST_EARLY_BPM = 40.0
MIDDLE_SHARE = 0.41  # of a smooth descent's time, spent between 20 % and 80 % of its depth


class LeastArea(NamedTuple):
    """In bpm x s. Experts pass over what barely meets the definition, the more so in a restless trace."""

    always: float
    per_swing: float  # for each bpm that the trace swings the other way within `SWING_S`
    per_roughness: float  # for each bpm that it moves in an average second within `AROUND_S`


LEAST_RISE_AREA = LeastArea(70, 2.3, 130)
LEAST_DIP_AREA = LeastArea(120, 2.3, 200)


class Kind(StrEnum):
    ACCELERATION = "acceleration"
    EARLY = "early"
    VARIABLE = "variable"
    LATE = "late"
    PROLONGED = "prolonged"
    UNCLASSIFIED = "unclassified"


@dataclass(frozen=True)
class Excursion:
    kind: Kind
    start_s: float
    peak_s: float
    end_s: float
    size_bpm: float  # from the baseline
    reason: str

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class _Shape:
    start_s: float
    peak_s: float
    end_s: float
    size_bpm: float
    onset_s: float  # how long it takes to develop
    unseen_onset_s: float  # of that, what rests on holes


def _each_second(bpm: Floats) -> Floats:
    """The rate without spikes and ripple, with short losses bridged."""
    seconds = bridged(row_means(in_rows(bpm, TRACE_HZ)), LONGEST_BRIDGE_S)
    for start, end in runs(np.isfinite(seconds)):
        medians = np.median(sliding_window_view(np.pad(seconds[start:end], 2, mode="edge"), 5), axis=1)
        seconds[start:end] = convolved(np.pad(medians, 1, mode="edge"), np.ones(3) / 3)[1:-1]
    return seconds


def _stands_out(away_bpm: Floats, start: int, end: int, least: LeastArea) -> bool:
    swing_bpm = -np.fmin.reduce(away_bpm[max(start - SWING_S, 0) : end + SWING_S], initial=0)
    roughness = np.nanmean(np.abs(np.diff(away_bpm[max(start - AROUND_S, 0) : end + AROUND_S])))
    needed = (
        least.always + least.per_swing * min(swing_bpm, LARGEST_SWING_BPM) + least.per_roughness * roughness
    )
    return bool(away_bpm[start:end].sum() >= needed)


def _shapes(away_bpm: Floats, seen: Floats, trace: Trace, least_area: LeastArea) -> Iterator[_Shape]:
    origin_s, blank = trace.start_s, np.isnan(in_rows(trace.fetal_bpm, TRACE_HZ)).mean(axis=1)
    for start, end in runs(away_bpm > EDGE_BPM):
        size_bpm = float(away_bpm[start:end].max())
        if (
            size_bpm <= LEAST_BPM - SMOOTHED_AWAY_BPM
            or end - start <= LEAST_S
            or seen[start:end].mean() < 0.5
        ):
            continue
        if not _stands_out(away_bpm, start, end, least_area):
            continue
        share = away_bpm[start:end] / size_bpm
        deep = int(np.argmax(share >= 0.8))
        shallow = np.flatnonzero(share[:deep] <= 0.2)
        first = int(shallow[-1]) + 1 if shallow.size else 0
        onset_s = (deep + 1 - first) / MIDDLE_SHARE
        # A faint heart is lost just where it falls fastest, and the bridge over that hole is a gentle slope.
        is_faint = trace.faint[start * TRACE_HZ : end * TRACE_HZ].any()
        unseen_onset_s = is_faint * float(blank[start + first : start + deep].sum()) / MIDDLE_SHARE
        # The centre of its deeper half is steadier than its single deepest second.
        peak = start + float(np.average(np.arange(len(share)) + 0.5, weights=np.maximum(share - 0.5, 0)))
        yield _Shape(
            origin_s + start,
            origin_s + round(peak, 1),
            origin_s + end,
            round(size_bpm, 1),
            onset_s,
            unseen_onset_s,
        )


def _middle_s(contraction: Contraction) -> float:
    """The peak of an electrical envelope is ragged, so its two ends have a say."""
    return (contraction.time_s + contraction.peak_s + contraction.end_s) / 3


def _classify(dip: _Shape, contractions: Sequence[Contraction]) -> tuple[Kind, str]:
    if dip.end_s - dip.start_s > PROLONGED_S:
        return Kind.PROLONGED, "lasts over 3 min"
    if dip.onset_s < GRADUAL_S:
        return Kind.VARIABLE, f"abrupt: falls in {dip.onset_s:.0f} s"
    if dip.onset_s - dip.unseen_onset_s < GRADUAL_S:
        return Kind.UNCLASSIFIED, "too little of its onset was seen"
    gradual = f"gradual: falls in {dip.onset_s:.0f} s"
    lags_s = [lag_s for c in contractions if -30 <= (lag_s := dip.peak_s - _middle_s(c)) <= 90]
    if not lags_s:
        return Kind.UNCLASSIFIED, f"{gradual}, with no contraction seen"
    if (lag_s := min(lags_s, key=abs)) > LATE_LAG_S:
        return Kind.LATE, f"{gradual}, lowest {lag_s:.0f} s after the contraction's peak"
    if dip.size_bpm > DEEPEST_EARLY_BPM:
        return Kind.VARIABLE, "in step with the contraction, but too deep for an early one"
    return Kind.EARLY, f"{gradual}, shallow, in step with the contraction"


def find_excursions(
    trace: Trace, baseline_bpm: Floats, contractions: Sequence[Contraction]
) -> tuple[list[Excursion], list[Excursion]]:
    """The accelerations, and the decelerations."""
    bpm, level_bpm = trace.followed_bpm, row_means(in_rows(baseline_bpm, TRACE_HZ))
    above_bpm = _each_second(bpm) - level_bpm
    seen = np.isfinite(in_rows(bpm, TRACE_HZ)).mean(axis=1)

    def excursion(shape: _Shape, kind: Kind, reason: str) -> Excursion:
        return Excursion(kind, shape.start_s, shape.peak_s, shape.end_s, shape.size_bpm, reason)

    def from_baseline(rise: _Shape) -> bool:
        """A recovery from a deceleration or a bradycardia must not reassure."""
        start, end = (int(time_s - trace.start_s) for time_s in (rise.start_s, rise.end_s))
        first = max(0, start - BESIDE_S)
        beside_bpm = np.concatenate([above_bpm[first:start], above_bpm[end : end + BESIDE_S]])
        settled_s, low_s = np.sum(np.abs(beside_bpm) <= SETTLED_BPM), np.sum(beside_bpm < -LEAST_BPM)
        lowest, highest = np.nanpercentile(level_bpm[first : end + BESIDE_S], [0, 100])
        return bool(
            settled_s >= max(SETTLED_S, low_s / 2)
            and lowest >= LOWEST_RISING_BPM
            and highest - lowest < LEAST_BPM
        )

    rises = [
        excursion(rise, Kind.ACCELERATION, "over 15 bpm for over 15 s")
        for rise in _shapes(above_bpm, seen, trace, LEAST_RISE_AREA)
        if rise.end_s - rise.start_s < LONGEST_ACCELERATION_S
        and rise.size_bpm <= LARGEST_ACCELERATION_BPM
        and from_baseline(rise)
    ]
    dips = [
        excursion(dip, *_classify(dip, contractions))
        for dip in _shapes(-above_bpm, seen, trace, LEAST_DIP_AREA)
    ]
    return rises, dips
