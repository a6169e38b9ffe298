"""`<name>.beats.csv`: a row per beat of either heart, in time order. `<name>.twin.csv` is the same."""

import math
from pathlib import Path

import numpy as np

from edge.events import Heart
from hal.adc import SourceError
from host_tools.errors import InputError
from host_tools.results.exports.clock import ClockColumn
from host_tools.results.model import Results, Rows

COLUMNS = (
    *("time_s", "heart", "interval_ms", "rate_bpm", "quality"),
    *("amplitude_uv", "inferred", "doubtful", "coincident"),
)
LINE = "%.4f,%s,%.1f,%.2f,%.2f,%.1f,%d,%d,%d"
ROWS_AT_ONCE = 10_000


def write_beats_csv(results: Results, folder: Path) -> Path:
    return _write(folder / f"{results.name}.beats.csv", results, ClockColumn(results))


def write_twin_csv(results: Results, folder: Path) -> list[Path]:
    """No file unless there is a twin."""
    twin = results.twin
    return [_write(folder / f"{results.name}.twin.csv", twin, ClockColumn(results))] if twin else []


def _write(path: Path, results: Results, clock: ClockColumn) -> Path:
    fetal = results.fetal
    beats = np.concatenate([fetal, results.maternal])
    order = np.argsort(beats["time_s"], kind="stable")
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join([*COLUMNS, *clock.header]) + "\n")
        for start in range(0, len(order), ROWS_AT_ONCE):
            rows = order[start : start + ROWS_AT_ONCE]
            lines = _lines(beats[rows], np.where(rows < len(fetal), Heart.FETAL, Heart.MATERNAL))
            if clock.header:
                times_s = beats["time_s"][rows].tolist()
                lines = [",".join([line, *clock.cells(t)]) for line, t in zip(lines, times_s, strict=True)]
            file.write("\n".join(lines) + "\n")
    return path


def beat_columns(beats: Rows, hearts: Rows) -> dict[str, Rows]:
    interval_s = np.where(beats["interval_s"] > 0, beats["interval_s"], np.nan)
    derived = {"heart": hearts, "interval_ms": 1000 * interval_s, "rate_bpm": 60 / interval_s}
    return {name: derived[name] if name in derived else beats[name] for name in COLUMNS}


def _lines(beats: Rows, hearts: Rows) -> list[str]:
    rows = zip(*(column.tolist() for column in beat_columns(beats, hearts).values()), strict=True)
    return [(LINE % row).replace(",nan", ",") for row in rows]


def read_beat_times(path: Path, heart: str) -> list[float]:
    """One heart's times. A file with no `heart` column is taken to hold that heart alone."""
    from hal.recordings.text.cells import Dialect
    from hal.recordings.text.lines import encoding_of, lines_of

    remedy = "Give the .beats.csv that analyze wrote."
    try:
        encoding = encoding_of(path)
    except SourceError as error:
        raise InputError(f"{path} is not a text table. {remedy}") from error
    lines = (line for line in enumerate(lines_of(path, encoding), 1) if line[1].strip())
    _, header = next(lines, (0, ""))
    separator = max(",;\t", key=header.count)
    names = Dialect(separator).split(header)
    if "time_s" not in names:
        raise InputError(f"{path} has no column time_s. {remedy}")
    times_s = []
    for number, line in lines:
        row = dict(zip(names, Dialect(separator).split(line), strict=False))
        cell = row.get("time_s", "")
        time_s = Dialect(separator, "," if "," in cell else ".").number(cell)
        if time_s is None or not math.isfinite(time_s):
            raise InputError(f"{path}, line {number}: {cell[:40]!r} is not a time in seconds")
        if row.get("heart", heart).lower() == heart:
            times_s.append(time_s)
    return times_s
