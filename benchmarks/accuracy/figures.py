"""Scores the beats of a case, and sums up a suite."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.beats import Beats, times_s
from benchmarks.accuracy.calibration import Bands, bands_of
from edge.events import Beat
from host_tools.research.scoring import score
from training.signals import Floats
from training.truth import Case, near

MATERNAL_MATCH_S = 0.15  # as is usual for adults, whose wide ectopics have no one peak
WRONG_RATE_SHARE = 0.25
SLOW_INTERVAL_S = 0.75


class Tally(NamedTuple):
    name: str
    group: str
    seconds: float
    marked_s: float
    right: int
    false: int
    missed: int
    fetal_rate_s: float  # the time that has a rate
    maternal_rate_s: float
    wrong_rate_s: float
    interval_error_ms: float | None
    maternal_f1: float
    inferred: Bands
    slow: int  # true beats below 80 bpm
    slow_found: int

    @property
    def f1(self) -> float:
        return 2 * self.right / max(2 * self.right + self.false + self.missed, 1)


def wrong_rate_s(beats: list[Beat], true_s: Floats) -> float:
    """The length of the intervals that are far from the true one at their middle."""
    if len(true_s) < 2:
        return 0.0
    ends_s, lengths_s = np.array([(b.time_s, b.interval_s) for b in beats if b.interval_s]).reshape(-1, 2).T
    true_lengths_s = np.diff(true_s)[np.searchsorted(true_s[1:-1], ends_s - lengths_s / 2)]
    return float(lengths_s[np.abs(lengths_s / true_lengths_s - 1) > WRONG_RATE_SHARE].sum())


def _marked(case: Case, beats: list[Beat]) -> list[Beat]:
    return [beat for beat, known in zip(beats, case.known(times_s(beats)), strict=True) if known]


def tally(case: Case, beats: Beats) -> Tally:
    """Which twin is the first is free, but it must stay so."""
    fetal, twin = _marked(case, beats.fetal), _marked(case, beats.twin)
    orders = [(case.fetal_s, case.twin_s), (case.twin_s, case.fetal_s)][: 1 + bool(len(case.twin_s))]
    scored = [(one_s, score(times_s(fetal), one_s), score(times_s(twin), two_s)) for one_s, two_s in orders]
    true_s, first, second = max(scored, key=lambda one: one[1].true_positives + one[2].true_positives)
    inferred = [beat for beat in fetal + twin if beat.inferred]
    slow_s = true_s[1:][np.diff(true_s) > SLOW_INTERVAL_S]
    return Tally(
        case.name,
        case.person.group,
        case.seconds,
        case.marked_seconds,
        first.true_positives + second.true_positives,
        first.false_positives + second.false_positives,
        first.false_negatives + second.false_negatives,
        sum(beat.interval_s or 0 for beat in beats.fetal),
        sum(beat.interval_s or 0 for beat in beats.maternal),
        wrong_rate_s(fetal, true_s),
        first.interval_error_ms,
        score(times_s(beats.maternal), case.maternal_s, MATERNAL_MATCH_S).f1 or 0.0,
        bands_of(np.array([beat.quality for beat in inferred]), case.right(times_s(inferred))),
        len(slow_s),
        int(near(slow_s, times_s(fetal)).sum()),
    )


class Figure(NamedTuple):
    of: Callable[[list[Tally]], float]
    form: str
    gain: float  # the least change worth a line; negative if less is better


def _mean(values: Iterable[float | None]) -> float:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else np.nan


def _ppv(tallies: list[Tally]) -> float:
    shown = sum(one.right + one.false for one in tallies)
    return sum(one.right for one in tallies) / shown if shown else np.nan


def _slow_share(tallies: list[Tally]) -> float:
    return sum(one.slow_found for one in tallies) / max(sum(one.slow for one in tallies), 1)


# PPV, slow beats and false beats are pooled. The rest are means over records.
FIGURES = {
    "F1": Figure(lambda each: _mean(one.f1 for one in each), "{:.4f}", 0.005),
    "PPV": Figure(_ppv, "{:.4f}", 0.002),
    "worst F1": Figure(lambda each: min(one.f1 for one in each), "{:.3f}", 0.05),
    "interval error": Figure(lambda each: _mean(one.interval_error_ms for one in each), "{:.2f} ms", -0.05),
    "wrong rate": Figure(lambda each: _mean(one.wrong_rate_s for one in each), "{:.2f} s", -0.2),
    "maternal F1": Figure(lambda each: _mean(one.maternal_f1 for one in each), "{:.3f}", 0.005),
    "fetal rate": Figure(lambda each: _mean(one.fetal_rate_s / one.seconds for one in each), "{:.1%}", 0.01),
    "maternal rate": Figure(
        lambda each: _mean(one.maternal_rate_s / one.seconds for one in each), "{:.1%}", 0.01
    ),
    "slow beats found": Figure(_slow_share, "{:.0%}", 0.02),
    "false beats": Figure(lambda each: sum(one.false for one in each), "{:.0f}", -1),
}


def _remark(name: str, tallies: list[Tally]) -> str:
    if name == "worst F1":
        return f" ({min(tallies, key=lambda one: one.f1).name})"
    if name == "false beats":
        hours, fooled = sum(one.marked_s for one in tallies) / 3600, [t.name for t in tallies if t.false]
        return f" in {hours:.1f} h, in {len(fooled)} records {' '.join(fooled)}".rstrip()
    return ""


def summary(tallies: list[Tally], names: tuple[str, ...]) -> str:
    return ", ".join(
        f"{name} {FIGURES[name].form.format(FIGURES[name].of(tallies))}{_remark(name, tallies)}"
        for name in names
    )


def by_group(tallies: list[Tally]) -> dict[str, list[Tally]]:
    groups: dict[str, list[Tally]] = {}
    for one in tallies:
        groups.setdefault(one.group, []).append(one)
    return dict(sorted(groups.items()))
