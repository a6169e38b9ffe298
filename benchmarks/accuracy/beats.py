"""Runs a case through the monitor."""

from typing import NamedTuple

import numpy as np

from edge import Monitor
from edge.events import Beat, Heart, Twin
from kernels.fetal.judging.judge import Networks
from training.signals import Floats, as_counts
from training.truth import Case


class Beats(NamedTuple):
    fetal: list[Beat]
    twin: list[Beat]
    maternal: list[Beat]

    def shown(self) -> "Beats":
        return Beats(*([beat for beat in beats if not beat.doubtful] for beats in self))


def likeliest_beats(case: Case, networks: Networks | None = None) -> Beats:
    leads = case.microvolts.shape[1]
    monitor = Monitor(case.rate_hz, leads, best_effort=True, maternal=case.maternal, networks=networks)
    events = monitor.push(as_counts(case.microvolts)) + monitor.finish()
    beats = [event for event in events if isinstance(event, Beat)]
    return Beats(
        [beat for beat in beats if beat.heart is Heart.FETAL],
        [event.event for event in events if isinstance(event, Twin) and isinstance(event.event, Beat)],
        [beat for beat in beats if beat.heart is Heart.MATERNAL],
    )


def times_s(beats: list[Beat]) -> Floats:
    return np.array([beat.time_s for beat in beats])
