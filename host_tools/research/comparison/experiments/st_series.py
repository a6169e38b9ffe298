"""Karvounis's four series of ST waveforms at six SNRs, and his two measures of accuracy.

The patch's waveform analysis is judged by the same series (benchmarks/waveform.py).
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from edge.events import FetalComplex, StClass
from hal.simulator import SCENARIOS, Rhythm, Simulation, StChange
from host_tools.wording import figure

SECONDS, LEADS = 300, 8
SNRS_DB = (-5, -2, 0, 2, 5, 10)  # fetal power over noise power, over all leads
SERIES = {  # T/QRS, and the classes that follow one another in equal parts
    2: (0.152, ("normal",)),
    3: (0.113, ("normal", "biphasic_2")),
    4: (0.088, ("normal", "biphasic_3")),
    5: (0.115, ("normal", "biphasic_2", "biphasic_3")),
}
CLASSIFIED_SERIES = 5
POINTS = list(product(SERIES, SNRS_DB))
AVERAGED_BEATS = 30
PAPER_ST_PERCENT = {-5: 68.8, -2: 73.1, 0: 78.0, 2: 80.6, 5: 86.9, 10: 90.7, None: 79.9}
PAPER_T_QRS_PERCENT = 92.5


def simulate(series: int, snr_db: int, rate_hz: int, seed: int) -> Simulation:
    t_qrs, classes = SERIES[series]
    changes = tuple(StChange(SECONDS * part / len(classes), t_qrs, name) for part, name in enumerate(classes))
    scenario = replace(SCENARIOS["normal"], fetus=Rhythm(130), st_changes=changes, fetal_to_noise_db=snr_db)
    return Simulation(scenario, leads=LEADS, rate_hz=rate_hz, seed=seed)


def judge(simulation: Simulation, complexes: Sequence[FetalComplex]) -> dict[str, Any]:
    """Each true beat takes the values of the first average that holds it. Grade 1 counts as normal."""
    beats_s = simulation.truth(SECONDS).fetal_s
    ends = np.searchsorted(beats_s, [found.time_s + 0.05 for found in complexes])
    t_qrs, classed, right = [], 0, 0
    for beat, time_s in enumerate(beats_s.tolist()):
        index = int(np.searchsorted(ends, beat, "right"))
        if index < len(ends) and ends[index] - beat <= AVERAGED_BEATS:
            found = complexes[index]
            t_qrs += [] if found.t_qrs is None else [found.t_qrs]
            if found.st_class:
                classed += 1
                given = StClass.NORMAL if found.st_class is StClass.BIPHASIC_1 else found.st_class
                right += given == simulation.st_class(time_s)
    initial = simulation.t_qrs(0)  # on the heart's own axis: a lead at right angles to it has no T wave
    of_leads = float(np.mean([simulation.t_qrs(0, lead) for lead in range(simulation.leads)]))
    return {
        "beats": len(beats_s),
        "initial": initial,
        "of_leads": of_leads,
        "t_qrs": t_qrs,
        "classed": classed,
        "right": right,
    }


def figures(
    results: Sequence[tuple[tuple[int, int], dict[str, Any]]], snr_db: int | None, truth: str = "initial"
) -> list[str]:
    """At one SNR or over all, in percent: T/QRS accuracy as the paper has it (of each series' mean),
    the same of single values, beats without T/QRS, ST accuracy, and beats without a class.

    The true T/QRS is that on the heart's own axis, or with `truth="of_leads"` the paper's, the leads' mean.
    """
    chosen = [(series, result) for (series, snr), result in results if snr_db in (None, snr)]
    ratios = [
        np.concatenate([np.divide(result["t_qrs"], result[truth]) for s, result in chosen if s == series])
        for series in SERIES
    ]
    of_means = np.mean([abs(1 - values.mean()) if len(values) else 1 for values in ratios])
    pooled = np.concatenate(ratios)
    beats, classed, right = (
        sum(result[key] for series, result in chosen if series == CLASSIFIED_SERIES)
        for key in ("beats", "classed", "right")
    )
    shares = (
        1 - of_means,
        1 - np.abs(1 - pooled).mean() if len(pooled) else None,
        1 - len(pooled) / sum(result["beats"] for _, result in chosen),
        right / classed if classed else None,
        1 - classed / beats,
    )
    return [figure(None if share is None else 100 * float(share), 1) for share in shares]
