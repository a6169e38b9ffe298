"""One session as the page draws it: its log, stretches of its trace, and what is measured on them."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from edge.events import Alert, Contraction, FetalComplex, Gap
from host_tools.ctg import TRACE_HZ, measure_trace, trace_of
from host_tools.ctg.series import Floats
from host_tools.sessions.session import Session
from host_tools.sessions.stored import load_notes, load_stretch
from host_tools.sessions.timeline import Entry, measured, timeline
from host_tools.store import Store, StoredSession
from host_tools.wording import printable

READING_S = 3600
CURRENT_COMPLEX_S = 90


def _samples(values: Floats, steps_per_unit: int) -> list[float | None]:
    rounded = (np.rint(values * steps_per_unit) / steps_per_unit).tolist()
    return [None if math.isnan(value) else value for value in rounded]


def _entries(entries: Iterable[Entry]) -> list[dict[str, Any]]:
    return [{**asdict(entry), "title": entry.title} for entry in entries]


def heading(about: StoredSession) -> dict[str, Any]:
    return {
        "session": about.id,
        "patch": about.patch,
        "name": printable(about.patch_name),
        "file_name": about.name,
        "source": printable(about.source),
        "started_at": about.started_at,
        "clock_set": about.clock_set,
        "duration_s": about.duration_s,
        "missing_records": about.missing_records,
        "lead_names": [printable(name) for name in about.lead_names],
    }


def log(store: Store, number: int) -> dict[str, Any]:
    about = store.session(number)
    session = Session("", notes=load_notes(store, number), duration_s=about.duration_s)
    for kind in (Alert, Gap, Contraction):
        session.add(store.read(number, kind))
    average = store.latest(number, FetalComplex)
    if average and (about.duration_s - average.time_s > CURRENT_COMPLEX_S and not about.ended):
        average = None
    return {**heading(about), "entries": _entries(timeline(session)), "complex": average and asdict(average)}


def stretch(store: Store, number: int, start_s: int, end_s: int) -> dict[str, Any]:
    about = store.session(number)  # first, so that the samples are no older than these two counts
    trace = trace_of(load_stretch(store, number, start_s, end_s), start_s, end_s)
    return {
        "start_s": start_s,
        "rate_hz": TRACE_HZ,
        "duration_s": about.duration_s,
        "missing_records": about.missing_records,
        "fetal": _samples(trace.fetal_bpm, 4),
        "maternal": _samples(trace.maternal_bpm, 4),
        "uterine": _samples(trace.uterine, 2),
        "quality": _samples(trace.quality, 100),
        "inferred": trace.inferred.astype(int).tolist(),
        "coincident": trace.coincident.astype(int).tolist(),
    }


def reading(store: Store, number: int, end_s: int) -> dict[str, Any]:
    """The measurements of the hour up to `end_s`."""
    end_s = min(end_s, math.ceil(store.session(number).duration_s))
    start_s = max(0, 60 * math.ceil((end_s - READING_S) / 60))  # whole minutes, as in the report
    session = load_stretch(store, number, start_s, end_s)
    ctg = measure_trace(trace_of(session, start_s, end_s), session.contractions)
    return {
        "start_s": start_s,
        "end_s": end_s,
        "baseline_bpm": ctg.baseline_bpm,
        "variability_bpm": ctg.variability_bpm,
        "stv_ms": ctg.variation.stv_ms,
        "signal_share": ctg.signal_share,
        "findings": [asdict(finding) for finding in ctg.findings],
        "entries": _entries(measured(ctg)),
    }
