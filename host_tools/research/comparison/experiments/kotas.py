"""The experiment of Kotas's figure 8, and his comparison with NSSP (5.3), put into numbers."""

import time
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hal.recordings import load
from host_tools.methods.interface import Floats
from host_tools.methods.kotas import matched_filter, nssp, pftab
from host_tools.methods.kotas.marks import RATE_HZ, preprocess
from host_tools.research.comparison.experiments import PublicData
from host_tools.research.comparison.jobs import Runner
from host_tools.research.comparison.tables import Table

TITLE = "Kotas: projective filtering of time-aligned beats"
NEEDS = ("mitdb/100.hea", "mitdb/105.hea")

SECONDS = 80
FETAL_HEIGHTS = (0.15, 0.4)  # of the mother's
NOISE_PER_FETAL_HEIGHT = 0.05
RADII = (0.5, 1.0, 2.0)
TIMED_POINTS = 200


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
        note(f"Our NSSP, radius {radius:g}", nssp.cancel(mixture, RATE_HZ, radius).residual_uv, started_s)
    return results


def long_way_cpu_s(mother: Path, other: Path) -> float:
    """What NSSP would cost with an eigendecomposition at every point, from a sample of the points."""
    lead = (_adult(mother, 1) + FETAL_HEIGHTS[0] * _adult(other, 2))[:, 0]
    vectors = sliding_window_view(lead, nssp.EMBEDDING)
    distance, started_s = nssp.euclidean_radius(lead, nssp.RADIUS), time.process_time()
    for point in np.linspace(0, len(vectors) - 1, TIMED_POINTS, dtype=int).tolist():
        nssp.by_eigendecomposition(vectors, point, nssp.FEWEST_NEIGHBOURS, distance)
    return (time.process_time() - started_s) * len(vectors) / TIMED_POINTS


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
    (long_s,) = runner.require([partial(long_way_cpu_s, mother, other)], "Kotas")
    blank = [""] * len(FETAL_HEIGHTS)
    rows.append(["NSSP with equation 4, radius 1", *blank, f"{long_s:.0f}", f"{long_s / cpu_s['PFTAB']:.0f}"])
    header = [
        "Signal",
        *(f"Fetus {height:g} of mother" for height in FETAL_HEIGHTS),
        "CPU (s)",
        "Times PFTAB",
    ]
    note = (
        f"{SECONDS} s of one lead. The paper shows the waveforms only as plots, where PFTAB is comparable to "
        "or slightly better than NSSP at its best radius, and finds it over 100 times faster "
        "with neither optimised. Our NSSP is a variant without the eigendecomposition of equation 4. The "
        f"last row's time is extrapolated from {TIMED_POINTS} points."
    )
    return [Table("Relative RMS error of the fetal waveform", header, rows, note)]
