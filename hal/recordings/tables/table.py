"""Turns columns of numbers into a recording: finds the clock, sets it aside, and opens its gaps."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hal.adc import SourceError
from hal.recordings.recording import Channel, Floats, Pieces, Recording, missing
from hal.recordings.tables.clock import (
    Clock,
    Follower,
    Timeline,
    counter_timeline,
    is_counter,
    is_rising,
    timeline,
    with_whole_turns,
)
from hal.recordings.tables.raw_counts import decoded, unsigned_span

HEAD_ROWS = 8192
SAMPLE_NAME = re.compile(
    r"(sample|frame|packet|package|row)s?[ _]?(#|no\.?|nr\.?|num(ber)?|index|count(er)?)?"
    r"|index|idx|n|#|counter",
    re.I,
)
TIME_NAME = re.compile(
    r"time|zeit|temps|tiempo|tempo|elapsed|date|clock|^(t|s|ms|sec(ond)?s?|millis(econds)?|min(utes)?)(?![a-z\d])",
    re.I,
)
SECONDS_PER_UNIT = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|millis(ec(ond)?s?)?": 1e-3,
    r"[uµμ]s|usecs?|microsec(ond)?s?": 1e-6,
    r"ns|nanosec(ond)?s?": 1e-9,
    r"mins?|minutes?": 60.0,
}
# BrainFlow's files have no header: a counter, then this many leads, by the number of columns.
BRAINFLOW_LEADS = {15: 4, 24: 8, 32: 16}


@dataclass(frozen=True)
class Table:
    names: list[str]  # empty strings if there is no header
    units: list[str]
    head: Floats  # the first rows of every column; NaN for what is not a number
    rows: Callable[[Sequence[int]], Iterator[Floats]]
    row_count: int
    rate_hz: float | None = None  # if stated beside the numbers
    lead_count: int | None = None  # likewise
    clock_columns: frozenset[int] = frozenset()  # written as clock times, and read as seconds
    warnings: list[str] = field(default_factory=list)


def _seconds_per_unit(table: Table, column: int) -> float | None:
    if column in table.clock_columns:
        return 1.0
    words = re.findall(r"[^\W\d_]+", f"{table.units[column]} {table.names[column]}")
    known = (s for word in words for unit, s in SECONDS_PER_UNIT.items() if re.fullmatch(unit, word, re.I))
    return next(known, None)


def _clocks(table: Table) -> tuple[list[int], list[Clock]]:
    """The columns that count rows, and those that may tell the time, the likeliest first."""
    counters, clocks = [], []
    for column, name in enumerate(table.names):
        values = table.head[:, column]
        named = TIME_NAME.search(name) or column in table.clock_columns
        in_samples = "sample" in (table.units[column] + (name if named else "")).lower()
        counts_rows = in_samples or SAMPLE_NAME.fullmatch(name)
        unit_s = _seconds_per_unit(table, column) if named or table.units[column] else None
        if unit_s is None and (counts_rows or (not named and is_counter(values))):
            counters.append(column)
        elif named or unit_s or is_rising(values):
            clocks.append(Clock(column, values, unit_s, column in table.clock_columns))
    clocks.sort(key=lambda clock: (clock.is_clock_time, -len(np.unique(clock.values))))
    return counters, clocks


def _timing(table: Table, counters: list[int], clocks: list[Clock]) -> tuple[float | None, list[Timeline]]:
    """The rate that the columns imply, and the column that shows lost rows, with any that helps it."""
    counted = next(filter(None, (counter_timeline(c, table.head[:, c]) for c in counters)), None)
    rows = counted.row_numbers(table.head[:, counted.column]) if counted else np.arange(len(table.head))
    timed = next(filter(None, (timeline(clock, rows) for clock in clocks)), None)
    # Beside a counter, times are usually those of arrival, which say nothing of lost rows.
    if not timed:
        return None, [counted] if counted else []
    if counted and counted.wraps_at:
        return timed.rate_hz, [counted, timed]
    return timed.rate_hz, [counted if counted and not timed.regular else timed]


def as_recording(table: Table, rate_given: bool) -> Recording:
    table = replace(table, head=_filled(table.head))
    counters, clocks = _clocks(table)
    implied_hz, lines = _timing(table, counters, clocks)
    rate_hz = table.rate_hz or implied_hz
    if table.rate_hz and implied_hz and abs(implied_hz / table.rate_hz - 1) > 0.03 and not rate_given:
        table.warnings.append(f"it states {rate_hz:g} Hz, but its times imply {implied_hz:g} Hz. See --rate.")
    if rate_hz is None and clocks and not rate_given and len(table.head) > 2:
        label = table.names[clocks[0].column] or f"column {clocks[0].column + 1}"
        raise SourceError(
            f"its times ({label}) have no clear unit or step. Give the sample rate with --rate HZ."
        )

    set_aside = {*counters, *(clock.column for clock in clocks)}
    columns = [column for column in range(len(table.names)) if column not in set_aside]
    if not any(table.names) and counters == [0] and clocks:
        columns = columns[: table.lead_count or BRAINFLOW_LEADS.get(len(table.names))]
    if not columns:
        raise SourceError("it has a column of times or numbers but no signal beside it")
    channels = tuple(
        Channel(table.names[column] or str(number), table.units[column], rate_hz)
        for number, column in enumerate(columns, 1)
    )
    spans = np.array([unsigned_span(table.head[:, column]) for column in columns], float)
    if spans.any():
        table.warnings.append("its counts wrap round from zero to full scale, so they are read as signed")

    def read(chosen: Sequence[int]) -> Pieces:
        wanted = [columns[channel] for channel in chosen]
        pieces = table.rows([line.column for line in lines] + wanted)
        if lines:
            pieces = _with_gaps(pieces, lines, rate_given, table.warnings)
        return (decoded(piece, spans[list(chosen)]) for piece in pieces)

    return Recording(channels, read, table.row_count, warnings=table.warnings)


def _filled(rows: Floats) -> Floats:
    """Where a column tells the time, only that column says whether an empty row stands for a sample."""
    return np.asarray(rows[~np.isnan(rows).all(axis=1)])


def _with_gaps(
    pieces: Iterator[Floats], lines: list[Timeline], rate_given: bool, warnings: list[str]
) -> Pieces:
    follower, last_time = Follower(lines[0], rate_given, warnings), np.nan
    for piece in map(_filled, pieces):
        lost = follower.rows_lost_before(piece[:, 0])
        if len(lines) > 1 and len(piece):
            lost = with_whole_turns(lost, lines[0], lines[1], np.diff(piece[:, 1], prepend=last_time))
            last_time = piece[-1, 1]
        start, signals = 0, piece[:, len(lines) :]
        for row in np.flatnonzero(lost).tolist():
            yield signals[start:row]
            yield from missing(int(lost[row]), signals.shape[1])
            start = row
        yield signals[start:]
