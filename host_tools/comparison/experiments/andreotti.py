"""Figure 2 and table 1 of Andreotti et al., and their test of whether a better fit finds more beats."""

import time
from dataclasses import replace
from functools import partial
from itertools import islice, product

import numpy as np

from hal.recordings.resampling import bridged
from host_tools.comparison.cases import Recorded
from host_tools.comparison.experiments import PublicData
from host_tools.comparison.jobs import Runner
from host_tools.comparison.tables import Table
from host_tools.methods.andreotti import ekf, fitting
from host_tools.methods.kotas import matched_filter
from host_tools.scoring import score

TITLE = "Andreotti et al. 2014: fitting the Kalman filter's beat model"
NEEDS = ("adfecgdb",)

KERNELS = (5, 10, 15)
TEMPLATES_PER_RECORD = 4
DETECTED_S = 60
PAPER_SECONDS = {
    "FF": (0.104, 0.304, 0.354),
    "UF": (0.149, 0.487, 0.524),
    "SWTF": (0.120, 0.168, 0.199),
    "SWTF2": (0.007, 0.112, 0.218),
    "RSF": (46.3, 157, 269),
    "RSFTOL": (0.531, 17.7, 34.1),
}
PAPER_F1_PERCENT = {"FF": 81.7, "SWTF": 81.4}


def _best_lead_f1(case: Recorded, name: str, kernels: int) -> float:
    sample = case.load()
    assert sample.reference_s is not None
    separation = ekf.cancel(
        bridged(sample.microvolts[: DETECTED_S * sample.rate_hz]), sample.rate_hz, name, kernels
    )
    reference_s = sample.reference_s[sample.reference_s < DETECTED_S]
    leads = (replace(separation, residual_uv=lead[:, None]) for lead in separation.residual_uv.T)
    return max(score(matched_filter.detect(lead), reference_s).f1 or 0 for lead in leads)


def fits(case: Recorded, name: str, kernels: int) -> dict[str, float]:
    sample = case.load()
    signals, peaks = ekf.preprocess(bridged(sample.microvolts), sample.rate_hz)
    epochs = islice(ekf.epochs(signals, peaks), TEMPLATES_PER_RECORD)
    templates = [ekf.average_beat(signals[epoch, lead], phase) for epoch, lead, phase in epochs]
    started_s = time.process_time()
    goodness = [fitting.goodness(template, fitting.fit(template, kernels, name)) for template in templates]
    result = {
        "goodness": float(np.mean(goodness)),
        "seconds": (time.process_time() - started_s) / len(templates),
    }
    return result | ({"f1": _best_lead_f1(case, name, kernels)} if name in PAPER_F1_PERCENT else {})


def run(data: PublicData, runner: Runner) -> list[Table]:
    cases, points = data.labour(), list(product(PAPER_SECONDS, KERNELS))
    results = iter(
        runner.require([partial(fits, case, *point) for point in points for case in cases], "Andreotti")
    )
    by_point = {point: list(islice(results, len(cases))) for point in points}

    def means(name: str, measure: str) -> list[float]:
        return [float(np.mean([result[measure] for result in by_point[name, n]])) for n in KERNELS]

    fit_rows = [
        [
            name,
            *(f"{value:.3f}" for value in means(name, "goodness")),
            *(f"{ours:.3f} ({paper:g})" for ours, paper in zip(means(name, "seconds"), theirs, strict=True)),
        ]
        for name, theirs in PAPER_SECONDS.items()
    ]
    f1_rows = [
        [name, *(f"{100 * f1:.1f}" for f1 in means(name, "f1")), str(paper)]
        for name, paper in PAPER_F1_PERCENT.items()
    ]
    note = (
        f"{TEMPLATES_PER_RECORD * len(cases)} templates of 30 s; the paper's times are in brackets. "
        "It plots the fit: SWTF, SWTF2 and RSF above FF by up to 4.05 %, and UF at 0.73 with no trend."
    )
    sizes = [f"N = {n}" for n in KERNELS]
    header = ["Fitting", *(f"Fit, {size}" for size in sizes), *(f"Seconds, {size}" for size in sizes)]
    return [
        Table("Goodness of fit and time per template, by number of kernels", header, fit_rows, note),
        Table("F1 on the best lead (%)", ["Fitting", *sizes, "Paper, any N"], f1_rows),
    ]
