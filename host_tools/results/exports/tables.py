"""The CSV export: the beats, the trace, the events and the log, each as a table."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from host_tools.results.ctg import TRACE_HZ, Ctg
from host_tools.results.exports.averages import write_averages_csv, write_complexes_csv
from host_tools.results.exports.beats_csv import write_beats_csv, write_twin_csv
from host_tools.results.exports.channels import channels
from host_tools.results.exports.clock import ClockColumn
from host_tools.results.model import Results
from host_tools.results.summary import provenance
from host_tools.results.timeline import timeline
from host_tools.wording import as_cell


def _trace(ctg: Ctg, clock: ClockColumn) -> Iterator[Sequence[str]]:
    columns = channels(ctg.trace)
    yield ["time_s", *(column.column for column in columns), *clock.header]
    for sample, row in enumerate(np.column_stack([column.values for column in columns])):
        cells = ("" if math.isnan(value) else f"{round(value, 2):g}" for value in row.tolist())
        yield [f"{sample / TRACE_HZ:.2f}", *cells, *clock.cells(sample / TRACE_HZ)]


def _events(results: Results, ctg: Ctg, clock: ClockColumn) -> Iterator[Sequence[str]]:
    yield ["time_s", "duration_s", "event", "label", "detail", *clock.header]
    for entry in timeline(results, ctg):
        duration = "" if entry.duration_s is None else f"{entry.duration_s:.3f}"
        cells = [f"{entry.time_s:.3f}", duration, entry.name, entry.label, as_cell(entry.detail)]
        yield cells + clock.cells(entry.time_s)


def _log(results: Results) -> Iterator[Sequence[str]]:
    yield ["time_s", "event", "detail", "clock_time"]
    for line in results.log:
        at = line.at.isoformat(timespec="seconds") if line.at else ""
        yield [f"{line.time_s:.3f}", as_cell(line.event), as_cell(line.detail), at]


def write(results: Results, ctg: Ctg, folder: Path) -> list[Path]:
    def table(name: str, rows: Iterable[Sequence[str]]) -> Path:
        path = folder / f"{results.name}.{name}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
        return path

    clock, about = ClockColumn(results), folder / f"{results.name}.about.json"
    about.write_text(json.dumps(provenance(results), indent=1) + "\n")
    return [
        write_beats_csv(results, folder),
        *write_twin_csv(results, folder),
        *write_averages_csv(results, folder),
        *write_complexes_csv(results, folder),
        table("trace", _trace(ctg, clock)),
        table("events", _events(results, ctg, clock)),
        *([table("log", _log(results))] if results.log else []),
        about,
    ]
