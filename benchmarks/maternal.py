"""How well the mother's beats are found: on marked adults, and beside a fetus as tall as her or taller.

python -m benchmarks.maternal DATA
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from edge import Monitor
from edge.events import Beat, Heart
from hal.simulator import SCENARIOS, Simulation, to_counts
from host_tools.scoring import score
from kernels.ring import RATE_HZ
from training.signals import Floats, as_counts, resampled
from training.sources import edf_leads

MATCH_S = 0.15  # as is usual for adults, whose wide ectopics have no one peak
BEAT_SYMBOLS = list("NLRAaJSVFejE/fQ")
MOTHER_UV, SECONDS = 40, 60


def shown_s(counts: NDArray[np.int32]) -> dict[Heart, list[float]]:
    monitor = Monitor(RATE_HZ, counts.shape[1])
    beats = [event for event in monitor.push(counts) + monitor.finish() if isinstance(event, Beat)]
    return {heart: [beat.time_s for beat in beats if beat.heart is heart] for heart in Heart}


def print_marked(name: str, microvolts: Floats, rate_hz: float, marks: wfdb.Annotation) -> None:
    found_s = shown_s(as_counts(resampled(microvolts, rate_hz)))[Heart.MATERNAL]
    found = score(found_s, marks.sample[np.isin(marks.symbol, BEAT_SYMBOLS)] / rate_hz, MATCH_S)
    print(f"{name:20} sensitivity {found.sensitivity:.4f}  PPV {found.ppv:.4f}")


def print_tall_fetus(ratio: float) -> None:
    scenario = replace(SCENARIOS["normal"], maternal_uv=MOTHER_UV, fetal_uv=ratio * MOTHER_UV)
    hers, its, false = [], [], 0
    for seed, leads in enumerate([1, 2, 4, 8] * 5):
        simulation = Simulation(scenario, leads=leads, rate_hz=RATE_HZ, seed=seed)
        found_s, truth = shown_s(to_counts(simulation.signals(SECONDS))), simulation.truth(SECONDS)
        fetal = score(found_s[Heart.FETAL], truth.fetal_s)
        hers.append(score(found_s[Heart.MATERNAL], truth.maternal_s).f1)
        its.append(fetal.f1)
        false += fetal.false_positives
    her_f1, its_f1 = np.array([hers, its], float).mean(axis=1)
    print(f"fetus {ratio:g} x as tall: F1 {her_f1:.3f} maternal, {its_f1:.3f} fetal; {false} false fetal")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    data = parser.parse_args().data
    for header in sorted(data.glob("mitdb/*.hea")):
        stem = str(header.with_suffix(""))
        record = wfdb.rdrecord(stem)
        print_marked(f"mitdb {header.stem}", 100 * record.p_signal, record.fs, wfdb.rdann(stem, "atr"))
    for path in sorted(data.glob("nifecgdb/*.edf")):
        print_marked(f"nifecgdb {path.stem}", edf_leads(path, "Abd"), 1000, wfdb.rdann(str(path), "qrs"))
    for ratio in (1, 1.5, 2):
        print_tall_fetus(ratio)


if __name__ == "__main__":
    main()
