"""What a column of times or row numbers says about the sample rate and about lost rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hal.adc import SourceError
from hal.recordings.recording import COMMON_RATES_HZ, MAX_GAP_S, RATE_LIMITS_HZ, Floats, warn
from hal.recordings.tables.stalls import (
    LONGEST_STALL_ROWS,
    Integers,
    in_stalls,
    made_up_at_once,
    rows_really_lost,
)

FEWEST_ROWS = 16  # to recognise a column by its values
CLOCK_WRAPS_S = (86400, 43200, 3600)  # midnight; noon on a 12-hour clock; the hour in mm:ss
UNIX_TIMES_S = (1e9, 4e9)  # the years 2001 to 2096
LIKELY_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 86400.0)  # spreadsheets and MATLAB count in days
ARRIVAL_SLACK_S = 1.0
ARRIVAL_RATE_ERROR = 0.02


@dataclass(frozen=True)
class Clock:
    column: int
    values: Floats  # in the first rows
    unit_s: float | None
    is_clock_time: bool


@dataclass(frozen=True)
class Timeline:
    """Steps are in the column's own unit."""

    column: int
    step: float
    longest_step: float  # anything longer is a gap
    back_step: float = 0.0  # how far it may fall without harm
    wraps_at: tuple[float, ...] = ()
    rate_hz: float | None = None
    regular: bool = True  # False for times of arrival
    repeats: bool = False  # its values were coarser than the samples from the start
    jitters: bool = False  # it was read off a clock, and not computed from the sample count

    def row_numbers(self, values: Floats) -> Integers:
        """Each row's place once the lost ones are counted."""
        return np.arange(len(values)) + np.cumsum(Follower(self, True, []).rows_lost_before(values))


class Follower:
    """Follows a timeline through the file."""

    def __init__(self, line: Timeline, forgiving: bool, warnings: list[str]) -> None:
        self._line, self._forgiving, self._warnings = line, forgiving, warnings
        self._rows = 0
        self._last = (math.nan, 0)  # the latest value, and the row where it first stood
        self._behind = np.empty(0)

    def rows_lost_before(self, values: Floats, ahead: Callable[[], Floats] = lambda: np.empty(0)) -> Integers:
        """`ahead` gives the values that follow, which show whether the times catch up after a jump."""
        line, lost = self._line, np.zeros(len(values), np.int64)
        known = np.flatnonzero(np.isfinite(values))
        changes = known[np.diff(values[known], prepend=self._last[0]) != 0]
        steps = _unwrapped(np.diff(values[changes], prepend=self._last[0]), line.wraps_at)
        rows = np.diff(changes + self._rows, prepend=self._last[1])
        excess = steps - rows * line.step
        if line.repeats:
            excess[changes + self._rows == rows] = 0  # the first run of equal times may be incomplete
        if (back := np.flatnonzero(steps < -line.back_step)).size:
            where = f"its time goes backwards at data row {self._rows + changes[back[0]] + 1}"
            if not self._forgiving:
                raise SourceError(
                    f"{where}. Split the file there, or give --rate HZ to take rows as they come."
                )
            warn(self._warnings, "its time goes backwards; the rows are taken as they come")
            excess[back[0] :] = 0
            self._line = Timeline(line.column, line.step, math.inf, math.inf)
        gaps = excess > line.longest_step - line.step + self._late_rounding(values[changes], rows)
        _check_gaps(excess[gaps] / line.step, line)
        lost[changes[gaps]] = np.rint(excess[gaps] / line.step)
        if line.rate_hz:
            if gaps.any():
                lost[changes[gaps]] = self._without_stalls(line, values, changes[gaps], lost, ahead())
            self._behind = np.concatenate([self._behind, values])[-LONGEST_STALL_ROWS:]
        if changes.size:
            self._last = (values[changes[-1]], self._rows + int(changes[-1]))
        self._rows += len(values)
        return lost

    def _without_stalls(
        self, line: Timeline, values: Floats, jumps: Integers, lost: Integers, ahead: Floats
    ) -> Integers:
        around = np.concatenate([self._behind, values, ahead])
        known = np.flatnonzero(np.isfinite(around))
        marks = known[np.diff(around[known], prepend=np.nan) != 0]
        steps = _unwrapped(np.diff(around[marks]), line.wraps_at) / line.step
        at = np.searchsorted(marks[1:], jumps + len(self._behind)).clip(max=len(steps) - 1)
        left = rows_really_lost(steps, np.diff(marks), at, line.rate_hz or 0, line.regular)
        return np.asarray(np.minimum(np.rint(left), lost[jumps]), np.int64)

    def _late_rounding(self, values: Floats, rows: Integers) -> Floats:
        """Times in single precision, or with a fixed number of digits, get coarser as they grow."""
        single = values.astype(np.float32)
        if np.all(single == values) and np.any(values % 1):
            return np.spacing(single).astype(float)
        return np.where((rows > 1) & (not self._line.repeats), 1.1 * rows * self._line.step, 0)


def _unwrapped(steps: Floats, wraps_at: tuple[float, ...]) -> Floats:
    for wrap in sorted(wraps_at, reverse=True):
        # A counter may wrap inside a gap of any length; a clock is trusted to wrap only near its end.
        fell = steps < (0 if len(wraps_at) == 1 else -0.9 * wrap)
        steps = np.where(fell & (steps >= -wrap), steps + wrap, steps)
    return steps


def with_whole_turns(lost: Integers, counter: Timeline, timed: Timeline, time_steps: Floats) -> Integers:
    """A counter that wraps shows a loss only to within its span. The time that passed gives the rest."""
    turn = round(counter.wraps_at[0] / counter.step)
    turns = np.nan_to_num(np.rint((_unwrapped(time_steps, timed.wraps_at) / timed.step - lost) / turn))
    _check_gaps(turns[lost > 0] * turn, timed)
    return np.asarray(lost + (lost > 0) * turn * np.maximum(turns, 0), np.int64)


def _check_gaps(rows: Floats, line: Timeline) -> None:
    if np.any(rows > MAX_GAP_S * (line.rate_hz or 1000)):
        raise SourceError(f"its time jumps by over {MAX_GAP_S // 3600} h. Split the file there.")


def is_rising(values: Floats) -> bool:
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if len(steps) < FEWEST_ROWS:
        return len(steps) > 1 and steps[0] > 0 and bool(np.allclose(steps, steps[0]))
    rises = np.count_nonzero(steps > 0)
    return bool(rises >= 3 and (np.count_nonzero(steps < 0) <= rises / 100 or _is_unix_time(values)))


def may_be_time(values: Floats) -> bool:
    """Whether the values bear out a name such as `time` or `sample`. A signal rises as often as it falls."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if min(rises, falls) <= max(2, (rises + falls) / 10) or _is_unix_time(values):
        return True
    in_order = np.diff(np.sort(values))
    is_shuffled = in_order.min() > 0 and in_order.max() < 1.5 * in_order.min()
    wraps_often = np.mean(steps == 1) > 0.6
    return bool(is_shuffled or wraps_often or np.corrcoef(values, np.arange(len(values)))[0, 1] > 0.9999)


def _is_unix_time(values: Floats) -> bool:
    """Times of arrival may jitter backwards, though never far."""
    fallen_s = np.maximum.accumulate(values) - values
    dated = _is_date(values[0]) and _is_date(values[-1])
    return bool(dated and values[0] < values[-1] and fallen_s.max() < ARRIVAL_SLACK_S)


def _is_date(time_s: float) -> bool:
    return UNIX_TIMES_S[0] < time_s < UNIX_TIMES_S[1]


def is_counter(values: Floats) -> bool:
    """Whole numbers that go up by one, or by two if they also wrap."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < FEWEST_ROWS:
        return False
    return bool(np.mean(steps == 1) > 0.9 or (np.mean(steps == 2) > 0.9 and np.sum(steps < 0) > 1))


def counter_timeline(column: int, values: Floats) -> Timeline | None:
    if not is_counter(values):
        return None
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    step = float(np.median(steps))
    span = float(np.ptp(values)) + step
    wraps = np.any(steps < -span / 2)
    return Timeline(column, step, 1.5 * step, wraps_at=(span,) if wraps else ())


def timeline(clock: Clock, rows: Integers) -> Timeline | None:
    """None if the column does not give a rate. `rows` numbers the rows, with any known to be lost."""
    known = np.isfinite(clock.values)
    values, rows = clock.values[known], rows[known]
    wraps = CLOCK_WRAPS_S if clock.is_clock_time else ()
    changes = np.flatnonzero(np.diff(values)) + 1
    # Times coarser than the samples repeat, and the first run of them may be incomplete.
    coarse = len(changes) < 0.9 * (len(values) - 1)
    marks = changes if coarse else np.concatenate([[0], changes])
    if len(marks) < 2:
        return None
    steps, spans = _unwrapped(np.diff(values[marks]), wraps), np.diff(rows[marks])
    if np.median(steps) <= 0:
        return None

    usual = float(np.median(steps / spans))
    in_bursts = steps.sum() > 3 * usual * spans.sum()
    stalled = np.zeros(len(steps), bool) if in_bursts else in_stalls(steps / usual, spans)
    unexplained = abs(float(np.sum((steps - spans * usual)[stalled])))  # caught up too slowly to be seen
    if stalled.mean() < 0.7:
        steps, spans = steps[~stalled], spans[~stalled]
    grain = _grain(steps)
    slack = max(0.5 * usual, 1.1 * grain if coarse or np.any(spans > 1) or _is_rounded(steps, grain) else 0)
    steady = np.abs(steps - spans * usual) <= (1.1 * usual if coarse else slack)
    step = float(steps[steady].sum() / spans[steady].sum()) if steady.any() else usual
    overall = float(steps.sum() / spans.sum())
    unit_s = clock.unit_s or _likely_unit_s(step) or _likely_unit_s(overall)
    # Whole steps may be milliseconds or samples, unless they give a date.
    if unit_s is None or (clock.unit_s is None and step == 1 and not _is_date(values[0] * unit_s)):
        return None
    # Rows that arrive in bursts are stamped close together, with regular pauses between the bursts.
    if steady.mean() < 0.9 or (overall > 3 * step and np.count_nonzero(~steady) > 10):
        arrived = steps < ARRIVAL_SLACK_S / unit_s
        pauses = np.flatnonzero(~arrived & (steps < 0.2 * steps.sum()))  # these may be stalls
        arrived[pauses] = made_up_at_once(steps / overall, spans, pauses) < 0.1 * steps[pauses] / overall
        burst = np.cumsum(arrived & (steps > 3 * spans * overall))
        if burst[-1] > 4:  # only whole bursts count: not those at the ends, or around a dropout
            arrived &= ~np.isin(burst, [0, burst[-1], *burst[~arrived]])
        mean_s = unit_s * float(steps[arrived].sum() / spans[arrived].sum()) if arrived.any() else 0
        if mean_s <= 0:
            return None
        rate_hz = _round_rate(1 / mean_s, ARRIVAL_RATE_ERROR)
        leeway = ARRIVAL_SLACK_S / unit_s
        return Timeline(
            clock.column, 1 / rate_hz / unit_s, leeway, leeway, wraps, rate_hz, regular=False, jitters=True
        )
    spread = float(np.abs(steps - spans * step)[steady].max(initial=0))
    error = 2 * (1 + np.count_nonzero(~steady)) * max(spread, step if coarse else 0) / steps[steady].sum()
    rate_hz = _round_rate(1 / (step * unit_s), max(float(error), 2 * unexplained / steps.sum(), 1e-6))
    step = 1 / rate_hz / unit_s
    longest = step + (1.1 * step if coarse else max(0.5 * step, 1.05 * spread))
    uneven = np.abs(steps - spans * step) > max(0.01 * step, 1.1 * grain * (grain < step))
    jitters = bool(stalled.any() or (uneven.mean() > 0.2 and not coarse))
    back_step = ARRIVAL_SLACK_S / unit_s if jitters and uneven.mean() > 0.2 else 0.0
    return Timeline(clock.column, step, longest, back_step, wraps, rate_hz, repeats=coarse, jitters=jitters)


def _grain(steps: Floats) -> float:
    """The power of ten to which the times were rounded, if that is coarse enough to matter."""
    largest = 10.0 ** math.floor(math.log10(np.median(steps)) + 1e-3)
    whole = np.abs(steps / largest - np.rint(steps / largest)) < 1e-2
    return largest if whole.all() else 0.0


def _is_rounded(steps: Floats, grain: float) -> bool:
    """Rounding makes steps of two neighbouring sizes; a lost row now and then is too rare to be that."""
    off_by_one = np.abs(np.abs(steps - np.median(steps)) - grain) < 0.1 * grain
    return bool(np.median(steps) > 1.5 * grain or off_by_one.mean() > 0.02)


def _likely_unit_s(step: float) -> float | None:
    low, high = RATE_LIMITS_HZ
    return next((s for s in LIKELY_UNITS_S if step > 0 and low / 2 <= 1 / (step * s) <= high), None)


def _round_rate(rate_hz: float, error: float) -> float:
    """The roundest rate within the relative error."""
    nearest = min(COMMON_RATES_HZ, key=lambda common: abs(common - rate_hz))
    candidates = (nearest, round(rate_hz, -1), round(rate_hz))
    return float(next((c for c in candidates if c and abs(c / rate_hz - 1) <= error), round(rate_hz, 4)))
