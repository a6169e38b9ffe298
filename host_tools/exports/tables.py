"""The CSV export: the beats, the trace, the events and the log, each as a table."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from host_tools.ctg import TRACE_HZ, Ctg
from host_tools.exports.averages import write_averages_csv, write_complexes_csv
from host_tools.exports.beats_csv import write_beats_csv, write_twin_csv
from host_tools.exports.channels import channels
from host_tools.exports.clock import ClockColumn
from host_tools.sessions.session import Session
from host_tools.sessions.summary import provenance
from host_tools.sessions.timeline import timeline
from host_tools.wording import as_cell


def _trace(ctg: Ctg, clock: ClockColumn) -> Iterator[Sequence[str]]:
    columns = channels(ctg.trace)
    yield ["time_s", *(column.column for column in columns), *clock.header]
    for sample, row in enumerate(np.column_stack([column.values for column in columns])):
        cells = ("" if math.isnan(value) else f"{round(value, 2):g}" for value in row.tolist())
        yield [f"{sample / TRACE_HZ:.2f}", *cells, *clock.cells(sample / TRACE_HZ)]


def _events(session: Session, ctg: Ctg, clock: ClockColumn) -> Iterator[Sequence[str]]:
    yield ["time_s", "duration_s", "event", "label", "detail", *clock.header]
    for entry in timeline(session, ctg):
        duration = "" if entry.duration_s is None else f"{entry.duration_s:.3f}"
        cells = [f"{entry.time_s:.3f}", duration, entry.name, entry.label, as_cell(entry.detail)]
        yield cells + clock.cells(entry.time_s)


def _log(session: Session) -> Iterator[Sequence[str]]:
    yield ["time_s", "event", "detail", "clock_time"]
    for line in session.log:
        at = line.at.isoformat(timespec="seconds") if line.at else ""
        yield [f"{line.time_s:.3f}", as_cell(line.event), as_cell(line.detail), at]


def write(session: Session, ctg: Ctg, folder: Path) -> list[Path]:
    def table(name: str, rows: Iterable[Sequence[str]]) -> Path:
        path = folder / f"{session.name}.{name}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
        return path

    clock, about = ClockColumn(session), folder / f"{session.name}.about.json"
    about.write_text(json.dumps(provenance(session), indent=1) + "\n")
    return [
        write_beats_csv(session, folder),
        *write_twin_csv(session, folder),
        *write_averages_csv(session, folder),
        *write_complexes_csv(session, folder),
        table("trace", _trace(ctg, clock)),
        table("events", _events(session, ctg, clock)),
        *([table("log", _log(session))] if session.log else []),
        about,
    ]
