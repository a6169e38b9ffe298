"""Each suite's cases, and the figures that sum it up."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.accuracy import mixtures, records
from training.truth import Case

BEATS = ("F1", "PPV", "worst F1")
MIXED = (*BEATS, "wrong rate", "maternal F1")
FALLING = (*MIXED, "slow beats found")


class Suite(NamedTuple):
    make: Callable[[Path], Iterator[Case]]
    figures: tuple[str, ...]


SUITES = {
    "clean": Suite(records.clean, BEATS),
    "labour": Suite(records.labour, (*BEATS, "interval error", "fetal rate")),
    "noisy": Suite(records.noisy, BEATS),
    "one-lead": Suite(records.one_lead, BEATS),
    "filtered": Suite(records.filtered, BEATS),
    "dropped": Suite(records.dropped, (*BEATS, "fetal rate")),
    "after-quiet": Suite(partial(records.fitted_late, noise_uv=1), BEATS),
    "after-noise": Suite(partial(records.fitted_late, noise_uv=200), BEATS),
    "pregnancy": Suite(records.pregnancy, ("fetal rate", "maternal rate")),
    "week-32": Suite(records.week_32, ("fetal rate", "maternal rate")),
    "faint": Suite(records.faint, (*BEATS, "wrong rate", "fetal rate")),
    "adults": Suite(records.adults, ("false beats",)),
    "rhythms": Suite(mixtures.rhythms, MIXED),
    "pushing": Suite(mixtures.pushing, MIXED),
    "faint-mother": Suite(mixtures.faint_mother, MIXED),
    "extremes": Suite(mixtures.extremes, MIXED),
    "steady": Suite(mixtures.steady, MIXED),
    "machines": Suite(mixtures.machines, ("false beats",)),
    "machines-and-fetus": Suite(mixtures.machines_and_fetus, MIXED),
    "twins": Suite(mixtures.twins, MIXED),
    "faint-fall": Suite(mixtures.faint_fall, FALLING),
    "dim-fall": Suite(partial(mixtures.faint_fall, share=0.45), FALLING),
    "faint-stop": Suite(mixtures.faint_stop, ("false beats",)),
    "tall-mother": Suite(mixtures.tall_mother, MIXED),
    "wide-beats": Suite(mixtures.wide_beats, MIXED),
    "dim-wide-beats": Suite(mixtures.dim_wide_beats, MIXED),
    "halving": Suite(mixtures.halving, (*MIXED, "fetal rate")),
}
