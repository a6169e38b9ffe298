"""All the measurements of one trace."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from edge.events import Contraction
from host_tools.ctg import figo, variability
from host_tools.ctg.baseline import baseline_bpm
from host_tools.ctg.excursions import Excursion, find_excursions
from host_tools.ctg.hrv import Hrv, heart_rate_variability
from host_tools.ctg.series import Floats, in_rows, median_of_known, row_means
from host_tools.ctg.trace import Trace, trace_of
from host_tools.sessions.session import Session


@dataclass(frozen=True, eq=False)
class Ctg:
    """A figure is None where there is too little signal for it."""

    trace: Trace
    baseline_curve_bpm: Floats
    baseline_bpm: float | None
    variability_bpm: float | None
    variation: variability.EpochVariation
    accelerations: list[Excursion]
    decelerations: list[Excursion]
    contractions: list[Contraction]
    findings: list[figo.Finding]
    hrv: Hrv = field(default_factory=Hrv)

    @property
    def signal_share(self) -> float | None:
        return float(np.isfinite(self.trace.fetal_bpm).mean()) if len(self.trace.fetal_bpm) else None

    @property
    def grade(self) -> figo.Grade:
        return figo.overall(self.findings)


def measure_trace(trace: Trace, contractions: Sequence[Contraction]) -> Ctg:
    baseline = baseline_bpm(trace.fetal_bpm)
    accelerations, decelerations = find_excursions(trace, baseline, contractions)
    minutes = figo.Minutes(
        start_s=trace.start_s,
        rate_bpm=row_means(in_rows(trace.fetal_bpm, variability.MINUTE)),
        baseline_bpm=row_means(in_rows(baseline, variability.MINUTE)),
        bandwidth_bpm=variability.bandwidths_bpm(trace),
        at_baseline=~variability.minutes_touched(trace, [*accelerations, *decelerations]),
        sinusoidal=variability.sinusoidal_minutes(trace),
    )
    return Ctg(
        trace=trace,
        baseline_curve_bpm=baseline,
        baseline_bpm=median_of_known(baseline),
        variability_bpm=median_of_known(minutes.bandwidth_bpm[minutes.at_baseline]),
        variation=variability.epoch_variation(trace, baseline, decelerations),
        accelerations=accelerations,
        decelerations=decelerations,
        contractions=list(contractions),
        findings=figo.findings(minutes, accelerations, decelerations, contractions),
    )


def measure(session: Session) -> Ctg:
    ctg = measure_trace(trace_of(session), session.contractions)
    return replace(ctg, hrv=heart_rate_variability(session.fetal))
