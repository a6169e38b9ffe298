"""The experiment of Kotas's figure 8, and his comparison with NSSP (5.3), put into numbers."""

import time
from functools import partial
from pathlib import Path

import numpy as np

from hal.recordings import load
from host_tools.comparison.experiments import PublicData
from host_tools.comparison.jobs import Runner
from host_tools.comparison.tables import Table
from host_tools.methods.interface import Floats
from host_tools.methods.kotas import matched_filter, nssp, pftab
from host_tools.methods.kotas.marks import RATE_HZ, preprocess

TITLE = "Kotas: projective filtering of time-aligned beats"
NEEDS = ("mitdb/100.hea", "mitdb/105.hea")

SECONDS = 80
FETAL_HEIGHTS = (0.15, 0.4)  # of the mother's
NOISE_PER_FETAL_HEIGHT = 0.05
RADII = (0.5, 1.0, 2.0)


def _adult(path: Path, speed: int) -> Floats:
    """A lead at `speed` times its rate, with a QRS about 1 high."""
    loaded = load(path, ["1"])
    start = 60 * loaded.rate_hz
    lead = preprocess(
        loaded.microvolts[start : start + speed * SECONDS * loaded.rate_hz], speed * loaded.rate_hz
    )
    return np.asarray(lead / np.median(np.ptp(lead.reshape(SECONDS, -1), axis=1)))


def waveform_errors(mother: Path, other: Path, height: float) -> dict[str, tuple[float, float]]:
    """For each method, the RMS error over the RMS of the true fetal signal, and the CPU time."""
    fetus = height * _adult(other, 2)
    noise = np.random.default_rng(0).normal(0, NOISE_PER_FETAL_HEIGHT * height, fetus.shape)
    mixture, truth = _adult(mother, 1) + fetus + noise, preprocess(fetus, RATE_HZ)
    results = {}

    def note(name: str, estimate: Floats, started_s: float) -> None:
        inner = slice(RATE_HZ, -RATE_HZ)
        results[name] = (
            float((estimate - truth)[inner].std() / truth[inner].std()),
            time.process_time() - started_s,
        )

    note("The added noise alone", truth + noise, time.process_time())
    started_s = time.process_time()
    separation = pftab.cancel(mixture, RATE_HZ)
    note("PFTAB", separation.residual_uv, started_s)
    note(
        "PFTAB, second pass", pftab.enhance(separation, matched_filter.detect(separation)).signals, started_s
    )
    for radius in RADII:
        started_s = time.process_time()
        note(f"NSSP, radius {radius:g}", nssp.cancel(mixture, RATE_HZ, radius).residual_uv, started_s)
    return results


def run(data: PublicData, runner: Runner) -> list[Table]:
    mother, other = map(data.path, NEEDS)
    results = runner.require(
        [partial(waveform_errors, mother, other, height) for height in FETAL_HEIGHTS], "Kotas"
    )
    cpu_s = {name: min(result[name][1] for result in results) for name in results[0]}
    rows = [
        [
            name,
            *(f"{result[name][0]:.2f}" for result in results),
            f"{seconds:.2f}",
            f"{seconds / cpu_s['PFTAB']:.0f}",
        ]
        for name, seconds in cpu_s.items()
    ]
    rows[0][-2:] = "", ""
    header = [
        "Signal",
        *(f"Fetus {height:g} of mother" for height in FETAL_HEIGHTS),
        "CPU (s)",
        "Times PFTAB",
    ]
    note = (
        f"{SECONDS} s of one lead. The paper shows the waveforms only as plots, where PFTAB is comparable to "
        "or slightly better than NSSP at its best radius, and finds it over 100 times faster "
        "with neither optimised. Our NSSP is compiled, and our PFTAB is not."
    )
    return [Table("Relative RMS error of the fetal waveform", header, rows, note)]
