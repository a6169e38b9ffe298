"""A long table, with a row for each sample of each channel, as a table with a column for each channel."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from hal.adc import SourceError
from hal.recordings.recording import Floats, in_pieces_of
from hal.recordings.tables.table import HEAD_ROWS, Table, find_clocks

KEY_NAME = re.compile(
    r"(ch|chan|channel|kanal|lead|electrode|signal|sensor|variable|series|name|key|label)"
    r"[ _]?(name|id|no|nr|num|number|index|label)?",
    re.I,
)
MAX_KEYS = 64
REMEDY = "Export it with a column for each lead."


def _period(keys: Floats) -> int:
    """After how many rows the keys come round again, or 0 if they do not."""
    count = len(np.unique(keys))
    if not 2 <= count <= MAX_KEYS or len(keys) < 4 * count or np.mean(keys[1:] == keys[:-1]) > 0.1:
        return 0
    return count if np.mean(keys[count:] == keys[:-count]) > 0.9 else 0


def _is_interleaved(values: Floats, period: int) -> bool:
    """A sample is nearer to the last one of its own channel than to the row above."""
    values = np.nan_to_num(values)
    return bool(np.mean(np.abs(values[period:] - values[:-period])) < np.mean(np.abs(np.diff(values))))


def _channels_in(table: Table, key: int, times: list[int], in_turns: bool) -> list[float]:
    """The keys. Runs of them are channels only if each starts at the same time, or all are equally long."""
    counts: Counter[float] = Counter()
    starts: dict[float, tuple[float, ...]] = {}
    for piece in table.rows([key, *times]):
        piece = piece[np.isfinite(piece[:, 0])]
        counts.update(piece[:, 0].tolist())
        if len(counts) > MAX_KEYS:
            return []
        for row in piece[np.unique(piece[:, 0], return_index=True)[1]].tolist():
            starts.setdefault(row[0], tuple(row[1:]))
    return list(counts) if in_turns or len(set(starts.values() if times else counts.values())) == 1 else []


def widened(table: Table, words: Mapping[int, Sequence[str]]) -> Table | None:
    """None unless the table is long. In the columns of `words`, a value is the number of a word."""
    if not 2 <= len(table.names) <= 8 or len(table.head) < 8:
        return None
    counters, clocks = find_clocks(table)
    timing = {*counters, *(clock.column for clock in clocks)}
    varying = [c for c, values in enumerate(table.head.T) if len(np.unique(values)) > 1 and c not in words]
    for key, keys in enumerate(table.head.T):
        named, period = KEY_NAME.fullmatch(table.names[key]), _period(keys)
        in_runs = named and np.count_nonzero(keys[1:] != keys[:-1]) < MAX_KEYS
        signals = [column for column in varying if column != key and column not in timing]
        if len(signals) > 1 and named and period:
            raise SourceError(
                f"it is a long table, with several values for each {table.names[key]}. {REMEDY}"
            )
        if len(signals) != 1:
            continue
        if (named and (period or in_runs)) or (period and _is_interleaved(table.head[:, signals[0]], period)):
            times = [clock.column for clock in clocks if clock.column != key][:1]
            found = _channels_in(table, key, times, period > 0)
            if len(found) > 1:
                names = [words[key][int(k)] if key in words else f"{k:g}" for k in found]
                return _pivoted(table, key, dict(zip(names, found, strict=True)), times, signals[0])
    return None


def _pivoted(table: Table, key: int, channels: dict[str, float], times: list[int], value: int) -> Table:
    def rows_of(wanted: float) -> Iterator[Floats]:
        pieces = table.rows([key, *times, value])
        return in_pieces_of(HEAD_ROWS, (piece[piece[:, 0] == wanted, 1:] for piece in pieces))

    def rows(columns: Sequence[int]) -> Iterator[Floats]:
        for pieces in zip_longest(*map(rows_of, channels.values()), fillvalue=np.empty((0, len(times) + 1))):
            count = min(map(len, pieces))
            stamps = np.array([piece[:count, :-1].ravel() for piece in pieces])
            apart = (
                stamps.size and np.all(stamps[:, 0] == stamps[0, 0]) and np.mean(stamps != stamps[0]) > 0.001
            )
            if max(map(len, pieces)) > count + 1 or apart:
                raise SourceError(f"it is a long table whose channels do not share their times. {REMEDY}")
            wide = np.column_stack([pieces[0][:count, :-1], *(piece[:count, -1] for piece in pieces)])
            yield wide[:, list(columns)]

    table.notes.append(f"layout: a long table, whose channels are told apart by {table.label(key)}")
    return replace(
        table,
        names=[*(table.names[column] for column in times), *channels],
        units=[table.units[column] for column in times + [value] * len(channels)],
        head=next(rows(range(len(times) + len(channels)))),
        rows=rows,
        row_count=table.row_count // len(channels),
        clock_columns=frozenset([0] if table.clock_columns.intersection(times) else []),
    )
