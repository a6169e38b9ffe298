"""The CSV export: the beats, the trace and the events, each as a table."""

import csv
import math
from pathlib import Path

import numpy as np

from host_tools.ctg import TRACE_HZ, Ctg
from host_tools.exports.beats_csv import write_beats_csv, write_twin_csv
from host_tools.exports.channels import channels
from host_tools.sessions.session import Session
from host_tools.sessions.timeline import timeline
from host_tools.wording import as_cell


def write(session: Session, ctg: Ctg, folder: Path) -> list[Path]:
    trace, events = (folder / f"{session.name}.{table}.csv" for table in ("trace", "events"))
    columns = channels(ctg.trace)
    with trace.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(["time_s", *(column.column for column in columns)]) + "\n")
        for sample, row in enumerate(np.column_stack([column.values for column in columns])):
            cells = ("" if math.isnan(value) else f"{round(value, 2):g}" for value in row.tolist())
            file.write(f"{sample / TRACE_HZ:.2f},{','.join(cells)}\n")
    with events.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("time_s", "duration_s", "event", "label", "detail"))
        for entry in timeline(session, ctg):
            duration = "" if entry.duration_s is None else f"{entry.duration_s:.3f}"
            writer.writerow((f"{entry.time_s:.3f}", duration, entry.kind, entry.label, as_cell(entry.detail)))
    return [write_beats_csv(session, folder), *write_twin_csv(session, folder), trace, events]
