"""Runs the monitor over a record, and sums up a suite."""

from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.records import Record
from edge import Monitor
from edge.events import Beat, Heart, Twin
from host_tools.scoring import score
from training.signals import Floats, as_counts

MATERNAL_MATCH_S = 0.15  # as is usual for adults, whose wide ectopics have no one peak
WRONG_RATE_SHARE = 0.25


class Beats(NamedTuple):
    fetal: list[Beat]
    twin: list[Beat]
    maternal: list[Beat]

    def shown(self) -> "Beats":
        return Beats(*([beat for beat in beats if not beat.doubtful] for beats in self))


class Tally(NamedTuple):
    name: str
    seconds: float
    right: int
    false: int
    missed: int
    fetal_rate_s: float  # the time that has a rate
    maternal_rate_s: float
    wrong_rate_s: float
    interval_error_ms: float
    maternal_f1: float

    @property
    def f1(self) -> float:
        return 2 * self.right / max(2 * self.right + self.false + self.missed, 1)


def likeliest_beats(microvolts: Floats, rate_hz: int, maternal: bool = True) -> Beats:
    monitor = Monitor(rate_hz, microvolts.shape[1], best_effort=True, maternal=maternal)
    events = monitor.push(as_counts(microvolts)) + monitor.finish()
    beats = [event for event in events if isinstance(event, Beat)]
    return Beats(
        [beat for beat in beats if beat.heart is Heart.FETAL],
        [event.event for event in events if isinstance(event, Twin) and isinstance(event.event, Beat)],
        [beat for beat in beats if beat.heart is Heart.MATERNAL],
    )


def times_s(beats: list[Beat]) -> Floats:
    return np.array([beat.time_s for beat in beats])


def wrong_rate_s(beats: list[Beat], true_s: Floats) -> float:
    """The length of the intervals that are far from the true one at their middle."""
    if len(true_s) < 2:
        return 0.0
    ends_s, lengths_s = np.array([(b.time_s, b.interval_s) for b in beats if b.interval_s]).reshape(-1, 2).T
    true_lengths_s = np.diff(true_s)[np.searchsorted(true_s[1:-1], ends_s - lengths_s / 2)]
    return float(lengths_s[np.abs(lengths_s / true_lengths_s - 1) > WRONG_RATE_SHARE].sum())


def tally(record: Record, beats: Beats) -> Tally:
    """Which twin is the first is free, but it must stay so."""
    orders = [(record.fetal_s, record.twin_s), (record.twin_s, record.fetal_s)][
        : 1 + bool(len(record.twin_s))
    ]
    scored = [
        (
            first_s,
            score(times_s(beats.fetal), first_s, hole_s=record.hole_s),
            score(times_s(beats.twin), second_s),
        )
        for first_s, second_s in orders
    ]
    true_s, first, second = max(scored, key=lambda one: one[1].true_positives + one[2].true_positives)
    return Tally(
        record.name,
        len(record.microvolts) / record.rate_hz,
        first.true_positives + second.true_positives,
        first.false_positives + second.false_positives,
        first.false_negatives + second.false_negatives,
        sum(beat.interval_s or 0 for beat in beats.fetal),
        sum(beat.interval_s or 0 for beat in beats.maternal),
        wrong_rate_s(beats.fetal, true_s),
        first.interval_error_ms or np.nan,
        score(times_s(beats.maternal), record.maternal_s, MATERNAL_MATCH_S).f1 or 0.0,
    )


def summary(tallies: list[Tally], figures: tuple[str, ...]) -> str:
    """PPV and false beats are pooled. The rest are means over records."""
    right, false = sum(one.right for one in tallies), sum(one.false for one in tallies)
    worst = min(tallies, key=lambda one: one.f1)
    fooled = [one.name for one in tallies if one.false]
    hours = sum(one.seconds for one in tallies) / 3600
    texts = {
        "F1": lambda: f"{np.mean([one.f1 for one in tallies]):.4f}",
        "PPV": lambda: f"{right / max(right + false, 1):.4f}",
        "worst F1": lambda: f"{worst.f1:.3f} ({worst.name})",
        "interval error": lambda: f"{np.nanmean([one.interval_error_ms for one in tallies]):.2f} ms",
        "wrong rate": lambda: f"{np.mean([one.wrong_rate_s for one in tallies]):.2f} s",
        "maternal F1": lambda: f"{np.mean([one.maternal_f1 for one in tallies]):.3f}",
        "fetal rate": lambda: f"{np.mean([one.fetal_rate_s / one.seconds for one in tallies]):.1%}",
        "maternal rate": lambda: f"{np.mean([one.maternal_rate_s / one.seconds for one in tallies]):.1%}",
        "false beats": lambda: (
            f"{false} in {hours:.1f} h, in {len(fooled)} records {' '.join(fooled)}".strip()
        ),
    }
    return ", ".join(f"{name} {texts[name]()}" for name in figures)
