"""What a report says, apart from how HTML or PDF lays it out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from host_tools.ctg import Ctg
from host_tools.ctg.figo import Finding, Grade
from host_tools.ctg.hrv import BANDS_HZ
from host_tools.reports import drawing as ink
from host_tools.reports import figures
from host_tools.reports.drawing import Drawing
from host_tools.reports.paper import paper_for, trace_rows
from host_tools.sessions.session import Session
from host_tools.sessions.summary import summarise
from host_tools.sessions.timeline import Entry, timeline
from host_tools.wording import counted, elapsed, figure, printable

DISCLAIMER = "Research software, not a medical device. These are measurements, not diagnoses."
GRADE_COLOURS = {
    Grade.NORMAL: ink.GOOD,
    Grade.SUSPICIOUS: ink.CAUTION,
    Grade.PATHOLOGICAL: ink.ALARM,
    Grade.NOT_ASSESSED: ink.MUTED,
    Grade.NOTED: ink.MUTED,
}
LISTED_GAP_S = 1.0
Summary = dict[str, Any]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    unit: str
    detail: str


@dataclass(frozen=True)
class Table:
    title: str
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]
    widths: tuple[float, ...]  # shares of the page


@dataclass(frozen=True)
class Content:
    title: str
    facts: list[str]
    warnings: list[str]
    tiles: list[Tile]
    findings: list[Finding]
    paper_note: str
    legend: list[tuple[str, str]]  # label, colour
    rows: int
    trace_rows: Callable[[], Iterator[Drawing]]
    figures: list[Drawing]
    measures: list[Table]  # short enough to stand side by side
    events: Table


def _percent(share: float | None) -> str:
    return figure(None if share is None else 100 * share)


def _tiles(summary: Summary, ctg: Ctg) -> list[Tile]:
    fetal, maternal = summary["fetal"], summary["maternal"]
    beats = counted(fetal["beats"], "beat") if fetal["beats"] else "no fetal signal"
    rate = (
        ("Fetal baseline", ctg.baseline_bpm)
        if ctg.baseline_bpm
        else ("Fetal rate, median", fetal["median_bpm"])
    )
    rhythm = counted(len(ctg.accelerations), "acceleration")
    return [
        Tile(rate[0], figure(rate[1]), "bpm", beats),
        Tile("Variability", figure(ctg.variability_bpm), "bpm", "at the baseline"),
        Tile(
            "STV, 3.75 s epochs", figure(ctg.variation.stv_ms, 1), "ms", f"from {ctg.variation.minutes} min"
        ),
        Tile(
            "Decelerations",
            figure(len(ctg.decelerations) if ctg.baseline_bpm else None),
            "",
            rhythm * bool(ctg.baseline_bpm),
        ),
        Tile("Maternal rate", figure(maternal["median_bpm"]), "bpm", counted(maternal["beats"], "beat")),
        Tile(
            "Fetal signal", _percent(ctg.signal_share), "%", f"{counted(fetal['inferred'], 'beat')} inferred"
        ),
    ]


def _warnings(session: Session, summary: Summary) -> list[str]:
    warnings = [printable(text) for text in session.warnings]
    if not summary["fetal"]["beats"]:
        warnings.insert(0, "No fetal signal was found.")
    if doubtful := summary["fetal"]["doubtful"]:
        warnings.append(f"Best effort: {counted(doubtful, 'doubtful beat')}, drawn in grey and not measured.")
    if session.coincidence_s:
        warnings.append(f"The fetal and maternal hearts coincided for {session.coincidence_s} s.")
    if session.second_rhythm_s:
        warnings.append(
            f"A second fetal rhythm was seen for {session.second_rhythm_s} s. Only one is traced."
        )
    return warnings


def _measures(summary: Summary, ctg: Ctg) -> list[Table]:
    hrv, wave, microvolts = ctg.hrv, summary["waveform"], figures.MICROVOLTS
    powers_ms2 = {"lf": hrv.lf_ms2, "mf": hrv.mf_ms2, "hf": hrv.hf_ms2}
    variability: list[tuple[str, ...]] = [
        ("LTV, mean minute range", figure(ctg.variation.ltv_ms, 1, "ms")),
        ("Mean interval", figure(hrv.mean_ms, 1, "ms")),
        ("SDNN", figure(hrv.sdnn_ms, 1, "ms")),
        ("RMSSD", figure(hrv.rmssd_ms, 1, "ms")),
        *(
            (f"{band.upper()}, {low:g}-{high:g} Hz", figure(powers_ms2[band], 1, "ms\N{SUPERSCRIPT TWO}"))
            for band, (low, high) in BANDS_HZ.items()
        ),
    ]
    shape: list[tuple[str, ...]] = [
        ("T/QRS", figure(wave["t_qrs"], 2)),
        *((name.upper(), figure(wave[f"{name}_ms"], 0, "ms")) for name in ("pr", "qrs", "qt")),
        ("QRS height", figure(summary["fetal"]["median_amplitude_uv"], 1, microvolts)),
        *(
            (f"ST {name.replace('_', ' ')}", f"{n} of {wave['averages']}")
            for name, n in sorted(wave["st_classes"].items())
        ),
    ]
    leads: list[tuple[str, ...]] = [
        (
            printable(lead["name"]),
            f"{_percent(lead['usable_share'])} %",
            figure(lead["quality"], 2),
            figure(lead["noise_uv"], 1, microvolts),
        )
        for lead in summary["leads"]
    ]
    return [
        Table("Fetal heart rate variability", ("Measure", "Value"), variability, (0.62, 0.38)),
        Table("Fetal waveform", ("Measure", "Median"), shape, (0.62, 0.38)),
        Table("Leads", ("Lead", "Usable", "Quality", "Noise"), leads, (0.38, 0.2, 0.2, 0.22)),
    ]


def _events(entries: list[Entry]) -> Table:
    rows: list[tuple[str, ...]] = [
        (elapsed(e.time_s), "" if e.duration_s is None else f"{e.duration_s:.0f} s", e.title, e.detail)
        for e in entries
        if e.kind != "gap" or e.end_s - e.time_s >= LISTED_GAP_S
    ]
    return Table("Events", ("From", "For", "Event", "Detail"), rows, (0.08, 0.07, 0.2, 0.65))


def gather(session: Session, ctg: Ctg, cm_per_min: int | None) -> Content:
    summary, paper = summarise(session, ctg), paper_for(session.duration_s, cm_per_min)
    entries = timeline(session, ctg)
    started = f"started {session.started_at:%Y-%m-%d %H:%M:%S %Z}".strip() if session.started_at else ""
    facts = [printable(session.source), started, f"length {elapsed(session.duration_s)}"]
    legend = [("fetal", ink.FETAL), ("maternal", ink.MATERNAL), ("uterine", ink.UTERINE)]
    legend += [
        ("inferred or doubtful", ink.DOUBTFUL),
        ("deceleration, coincidence", ink.CAUTION),
        ("alert", ink.ALARM),
    ]
    scale = f"{paper.cm_per_min} cm/min, {paper.bpm_per_cm} bpm/cm"
    return Content(
        title=printable(session.name),
        facts=[fact for fact in facts if fact],
        warnings=_warnings(session, summary),
        tiles=_tiles(summary, ctg),
        findings=ctg.findings,
        paper_note=f"{scale}. Uterine activity gives timing, not pressure.",
        legend=legend,
        rows=paper.rows(ctg.trace.duration_s),
        trace_rows=partial(trace_rows, ctg, entries, paper, session.started_at),
        figures=[drawing for drawing in (figures.separation(session), figures.waveform(session)) if drawing],
        measures=_measures(summary, ctg),
        events=_events(entries),
    )
