"""One recording, from its file to its results."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge import Monitor
from edge.timebase import Timebase
from hal.recordings import ReplayAdc, load
from hal.recordings.selection import Selection
from host_tools.analysis.strip import StripPicker
from host_tools.ctg import measure
from host_tools.exports.annotations import write_beat_annotations
from host_tools.exports.beats_csv import write_beats_csv, write_twin_csv
from host_tools.files import staged
from host_tools.sessions.session import Session
from host_tools.sessions.summary import summarise

PATCH_METHOD = "patch"
BLOCK_S = 4.0
SHORT_S = 15.0  # the monitor may need this long to find its first beats

Progress = Callable[[float], None]  # takes the share of a record that is done


@dataclass(frozen=True)
class Options:
    leads: tuple[str, ...] | None = None
    rate_hz: float | None = None
    separator: str | None = None
    method: str = PATCH_METHOD
    best_effort: bool = False
    report: bool = True
    cm_per_min: int | None = None
    twin_offset: bool = False
    variable: str | None = None


def _by_monitor(name: str, path: Path, options: Options, progress: Progress) -> tuple[Session, Selection]:
    adc = ReplayAdc(path, options.leads, options.rate_hz, BLOCK_S, options.separator, options.variable)
    info = adc.start()
    try:
        monitor = Monitor(
            info.rate_hz,
            len(info.lead_names),
            microvolts_per_count=info.microvolts_per_count,
            best_effort=options.best_effort,
        )
        session, picker, timebase = (
            Session(name, path.name, info.lead_names),
            StripPicker(),
            Timebase.beside(path),
        )
        frames = 0
        while block := adc.read():
            monitor.waveforms = options.report and not picker.done
            session.add(events := timebase.correct(monitor.feed(block)))
            picker.watch(events)
            frames += block.lost_before + len(block.samples)
            progress(frames / info.rate_hz / max(adc.selection.duration_s, BLOCK_S))
        session.add(events := timebase.correct(monitor.finish()))
        picker.watch(events)
    finally:
        adc.stop()
    session.duration_s = max(session.duration_s, frames / info.rate_hz)
    session.strip = picker.strip()
    return session, adc.selection


def _by_method(name: str, path: Path, options: Options) -> tuple[Session, Selection]:
    from host_tools import methods

    loaded = load(path, options.leads, options.rate_hz, options.separator, options.variable)
    session = Session(name, f"{path.name}, by the method {options.method}", loaded.lead_names)
    session.duration_s = len(loaded.microvolts) / loaded.rate_hz
    events = methods.run(options.method, loaded.microvolts, loaded.rate_hz).events(waveforms=options.report)
    session.add(events := Timebase.beside(path).correct(events))
    session.warnings.append(
        f"{options.method} is a comparison method: it may report a rhythm where there is no fetus"
    )
    picker = StripPicker()
    picker.watch(events)
    session.strip = picker.strip()
    return session, loaded.selection


def analyse(
    name: str, path: Path, out: Path, options: Options, progress: Progress = lambda share: None
) -> dict[str, Any]:
    """Write a record's results into `out`, all of them or none, and return its summary."""
    if options.method == PATCH_METHOD:
        session, selection = _by_monitor(name, path, options, progress)
    else:
        session, selection = _by_method(name, path, options)
    session.started_at, rate_hz = selection.recording.started_at, selection.source_rate_hz
    session.warnings += selection.warnings
    if session.duration_s < SHORT_S and not len(session.fetal):
        session.warnings.append(
            f"at {session.duration_s:.3g} s it may be too short; the monitor needs about {SHORT_S:g} s"
        )
    ctg = measure(session)
    summary = summarise(session, ctg)
    summary["input"] = {
        "path": str(path.resolve()),
        "rate_hz": rate_hz,
        "left_out": selection.left_out(),
        "method": options.method,
        "best_effort": options.best_effort,
    }
    with staged(out) as stage:
        write_beats_csv(session, stage)
        write_twin_csv(session, stage)
        write_beat_annotations(session, stage, rate_hz)
        (stage / f"{name}.summary.json").write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n")
        if options.report:
            from host_tools.reports import write_report

            write_report(
                session, stage, ctg=ctg, cm_per_min=options.cm_per_min, twin_offset=options.twin_offset
            )
    if not session.twin:  # an earlier run's would pass for this one's
        for suffix in ("twin.csv", "twin"):
            (out / f"{name}.{suffix}").unlink(missing_ok=True)
    return summary
