"""Tables 3 to 6 of Karvounis et al., on this project's simulator."""

from functools import partial
from typing import Any

import numpy as np

from host_tools import methods
from host_tools.methods.interface import Floats
from host_tools.methods.karvounis.elimination import RATE_HZ
from host_tools.methods.signals import principal_component
from host_tools.research.comparison.experiments import PublicData, st_series
from host_tools.research.comparison.jobs import Runner
from host_tools.research.comparison.tables import Table
from host_tools.research.scoring import score

TITLE = "Karvounis et al. 2009: three stages"
NEEDS = ()

DETECTED_SERIES = 2
PAPER_DETECTION_PERCENT = {-5: 74.2, -2: 97.1, 0: 98.8, 2: 98.9, 5: 99.7, 10: 100.0, None: 94.8}
PAPER_CORRELATION = {-5: 0.60, -2: 0.64, 0: 0.69, 2: 0.73, 5: 0.74, 10: 0.79, None: 0.70}


def _correlation(ecg: Floats, true_leads: Floats) -> float:
    return float(np.abs(np.corrcoef(ecg, true_leads.T)[0, 1:]).mean())


def _best_sum(leads: Floats, true_leads: Floats) -> Floats:
    """A yardstick for any ICA, which can only add leads up: the sum fitted to the true fetal ECG."""
    target = principal_component(true_leads / true_leads.std(axis=0))
    centred = leads - leads.mean(axis=0)
    return np.asarray(centred @ np.linalg.lstsq(centred, target, rcond=None)[0])


def three_stages(series: int, snr_db: int) -> dict[str, Any]:
    simulation = st_series.simulate(series, snr_db, RATE_HZ, seed=series)
    signals = simulation.signals(st_series.SECONDS)
    result = methods.run("karvounis", signals.total_uv, RATE_HZ)
    assert result.fetal_ecg is not None
    found = score(result.fetal_s, simulation.truth(st_series.SECONDS).fetal_s)
    true_leads = signals.fetal_uv
    return {
        "accuracy": found.true_positives
        / (found.true_positives + found.false_positives + found.false_negatives),
        "correlation": _correlation(result.fetal_ecg.signals[:, 0], true_leads),
        "ceiling": _correlation(_best_sum(result.separation.residual_uv, true_leads), true_leads),
        **st_series.judge(simulation, result.fetal_ecg.complexes),
    }


def run(data: PublicData, runner: Runner) -> list[Table]:
    found = runner.require([partial(three_stages, *point) for point in st_series.POINTS], "Karvounis")
    results, rows = list(zip(st_series.POINTS, found, strict=True)), []
    for snr_db in (*st_series.SNRS_DB, None):
        chosen = [
            result for (series, snr), result in results if series == DETECTED_SERIES and snr_db in (None, snr)
        ]
        t_qrs, _, _, st_class, _ = st_series.figures(results, snr_db)
        rows.append(
            [
                "all" if snr_db is None else f"{snr_db} dB",
                f"{100 * np.mean([r['accuracy'] for r in chosen]):.1f} ({PAPER_DETECTION_PERCENT[snr_db]})",
                f"{np.mean([r['correlation'] for r in chosen]):.2f} ({PAPER_CORRELATION[snr_db]:.2f})",
                f"{np.mean([r['ceiling'] for r in chosen]):.2f}",
                st_series.figures(results, snr_db, "of_leads")[0]
                + (f" ({st_series.PAPER_T_QRS_PERCENT})" if snr_db is None else ""),
                t_qrs,
                f"{st_class} ({st_series.PAPER_ST_PERCENT[snr_db]})",
            ]
        )
    header = [
        "SNR",
        "Detection (%)",
        "Fetal ECG correlation",
        "Its ceiling",
        "T/QRS, leads' mean (%)",
        "T/QRS, heart's axis (%)",
        "ST class (%)",
    ]
    note = (
        "The paper's figures are in brackets. It does not define its SNR; ours is fetal over noise power. "
        "The ceiling is no method: it is the sum of the leads after stage 1 that best fits the truth. "
        "The paper's true T/QRS is the mean over the clean leads; the next column takes the heart's own axis."
    )
    return [Table("Accuracy by SNR", header, rows, note)]
