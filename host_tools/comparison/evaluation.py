"""Runs methods on cases and scores them. Methods that share a canceller share its work."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np

from host_tools.comparison.cases import Case, Sample
from host_tools.comparison.jobs import Failed, Runner
from host_tools.methods import Result
from host_tools.methods.interface import Floats
from host_tools.methods.registry import resolve
from host_tools.methods.running import cancel, complete
from host_tools.methods.signals import TINY, cut
from host_tools.scoring import Score, score

STRIP_START_S, STRIP_S, STRIP_HZ = 20, 4, 250
SCORES = tuple(item.name for item in fields(Score))
COLUMNS = ("method", "record", "canceller", "detector", *SCORES, "fetal_beats", "duration_s", "cpu_s", "note")

Row = dict[str, Any]


@dataclass
class Comparison:
    rows: list[Row] = field(default_factory=list)
    strips: dict[str, dict[str, Any]] = field(default_factory=dict)  # by record, then by canceller
    problems: list[str] = field(default_factory=list)
    status: int = 0


def _clearest_lead(sample: Sample) -> int:
    """For the plots only, and the same for every method: where the marked beats stand out most."""
    slopes = np.nan_to_num(np.diff(sample.microvolts, axis=0))
    if sample.reference_s is None or not len(sample.reference_s):
        return int(slopes.any(axis=0).argmax())
    marks, half = np.round(sample.reference_s * sample.rate_hz).astype(np.intp), sample.rate_hz // 30
    average = np.median(cut(slopes, marks, np.arange(-half, half)), axis=0)
    return int(np.argmax(average.std(axis=0) / (np.abs(slopes).mean(axis=0) + TINY)))


def _strip(sample: Sample, results: dict[str, Result]) -> dict[str, Any]:
    separation, lead = next(iter(results.values())).separation, _clearest_lead(sample)
    start_s = min(STRIP_START_S, len(sample.microvolts) // sample.rate_hz - STRIP_S)
    at = (start_s + np.arange(STRIP_S * STRIP_HZ) / STRIP_HZ) * separation.rate_hz
    residual_uv = np.interp(at, np.arange(len(separation.residual_uv)), separation.residual_uv[:, lead])

    def within(times_s: Floats | None) -> list[float]:
        return (
            [] if times_s is None else [t - start_s for t in times_s.tolist() if 0 <= t - start_s < STRIP_S]
        )

    return {
        "start_s": start_s,
        "lead": lead,
        "residual_uv": np.round(residual_uv - np.median(residual_uv), 2).tolist(),
        "reference_s": within(sample.reference_s),
        "beats_s": {name: within(result.fetal_s) for name, result in results.items()},
    }


def evaluate(case: Case, canceller: str, names: tuple[str, ...]) -> dict[str, Any]:
    sample = case.load()
    cancelled = cancel(canceller, sample.microvolts, sample.rate_hz)
    results = {name: complete(resolve(name), cancelled) for name in names}
    measures = {}
    for name, result in results.items():
        measures[name] = {
            "fetal_beats": len(result.fetal_s),
            "duration_s": len(sample.microvolts) / sample.rate_hz,
            "cpu_s": result.cpu_s,
            "note": sample.note,
        }
        if sample.reference_s is not None:
            measures[name] |= asdict(score(result.fetal_s, sample.reference_s, hole_s=sample.unmarked_s))
    return {"measures": measures, "strip": _strip(sample, results)}


def compare(cases: Sequence[Case], names: Sequence[str], runner: Runner) -> Comparison:
    groups: dict[str, tuple[str, ...]] = {}
    for name in names:
        canceller = resolve(name).canceller
        groups[canceller] = (*groups.get(canceller, ()), name)
    jobs = [
        partial(evaluate, case, canceller, group) for case in cases for canceller, group in groups.items()
    ]
    results, comparison = iter(runner.run(jobs, "Comparing")), Comparison()
    for case in cases:
        found = {canceller: next(results) for canceller in groups}
        for name in names:
            method = resolve(name)
            result = found[method.canceller]
            row = {
                "method": name,
                "record": case.name,
                "canceller": method.canceller,
                "detector": method.detector,
            }
            row |= {"note": result.message} if isinstance(result, Failed) else result["measures"][name]
            comparison.rows.append({column: row.get(column) for column in COLUMNS})
        failures = [result for result in found.values() if isinstance(result, Failed)]
        strips = {name: result["strip"] for name, result in found.items() if not isinstance(result, Failed)}
        if strips:
            comparison.strips[case.name] = strips
        # One method that does not suit a record, as spatial filtering a single lead, fails no run.
        status = max((failure.status for failure in failures if failure.status == 1 or not strips), default=0)
        comparison.status = max(comparison.status, status)
        kind = "error" if status else "warning"
        for note in dict.fromkeys(row["note"] for row in comparison.rows[-len(names) :] if row["note"]):
            comparison.problems.append(f"{kind}: {case.name}: {note}")
    return comparison
