"""Tables 3 to 6 of Karvounis et al., on this project's simulator."""

from functools import partial
from typing import Any

import numpy as np

from host_tools import methods
from host_tools.comparison.experiments import PublicData, st_series
from host_tools.comparison.jobs import Runner
from host_tools.comparison.tables import Table
from host_tools.methods.karvounis.elimination import RATE_HZ
from host_tools.scoring import score

TITLE = "Karvounis et al. 2009: three stages"
NEEDS = ()

DETECTED_SERIES = 2
PAPER_DETECTION_PERCENT = {-5: 74.2, -2: 97.1, 0: 98.8, 2: 98.9, 5: 99.7, 10: 100.0, None: 94.8}
PAPER_CORRELATION = {-5: 0.60, -2: 0.64, 0: 0.69, 2: 0.73, 5: 0.74, 10: 0.79, None: 0.70}


def three_stages(series: int, snr_db: int) -> dict[str, Any]:
    simulation = st_series.simulate(series, snr_db, RATE_HZ, seed=series)
    signals = simulation.signals(st_series.SECONDS)
    result = methods.run("karvounis", signals.total_uv, RATE_HZ)
    assert result.fetal_ecg is not None
    found = score(result.fetal_s, simulation.truth(st_series.SECONDS).fetal_s)
    correlations = np.corrcoef(result.fetal_ecg.signals.T, signals.fetal_uv.T)[0, 1:]
    return {
        "accuracy": found.true_positives
        / (found.true_positives + found.false_positives + found.false_negatives),
        "correlation": float(np.abs(correlations).mean()),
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
                t_qrs + (f" ({st_series.PAPER_T_QRS_PERCENT})" if snr_db is None else ""),
                f"{st_class} ({st_series.PAPER_ST_PERCENT[snr_db]})",
            ]
        )
    header = ["SNR", "Detection (%)", "Fetal ECG correlation", "T/QRS (%)", "ST class (%)"]
    note = "The paper's figures are in brackets. It does not define its SNR; ours is fetal over noise power."
    return [Table("Accuracy by SNR", header, rows, note)]
