"""How well the mother's beats are found: on marked adults, and beside a fetus as tall as her or taller.

python -m benchmarks.maternal DATA
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.beats import likeliest_beats, times_s
from benchmarks.accuracy.figures import MATERNAL_MATCH_S
from hal.simulator import SCENARIOS, Simulation
from host_tools.research.scoring import score
from kernels.ring import RATE_HZ
from training.parts import adult_microvolts
from training.signals import Floats
from training.sources import adult_beats_s, read_unmarked
from training.truth import Case

MOTHER_UV, SECONDS = 40, 60


def print_marked(name: str, microvolts: Floats, marks_s: Floats) -> None:
    found = score(times_s(likeliest_beats(Case(microvolts)).shown().maternal), marks_s, MATERNAL_MATCH_S)
    print(f"{name:20} sensitivity {found.sensitivity:.4f}  PPV {found.ppv:.4f}")


def print_tall_fetus(ratio: float) -> None:
    scenario = replace(SCENARIOS["normal"], maternal_uv=MOTHER_UV, fetal_uv=ratio * MOTHER_UV)
    hers, its, false = [], [], 0
    for seed, leads in enumerate([1, 2, 4, 8] * 5):
        simulation = Simulation(scenario, leads=leads, rate_hz=RATE_HZ, seed=seed)
        case = Case(np.array(simulation.signals(SECONDS).total_uv, np.float64))
        shown, truth = likeliest_beats(case).shown(), simulation.truth(SECONDS)
        fetal = score(times_s(shown.fetal), truth.fetal_s)
        hers.append(score(times_s(shown.maternal), truth.maternal_s).f1)
        its.append(fetal.f1)
        false += fetal.false_positives
    her_f1, its_f1 = np.array([hers, its], float).mean(axis=1)
    print(f"fetus {ratio:g} x as tall: F1 {her_f1:.3f} maternal, {its_f1:.3f} fetal; {false} false fetal")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    data = parser.parse_args().data
    for header in sorted(data.glob("mitdb/*.hea")):
        print_marked(f"mitdb {header.stem}", adult_microvolts(header), adult_beats_s(header, "atr"))
    for path in sorted(data.glob("nifecgdb/*.edf")):
        print_marked(f"nifecgdb {path.stem}", read_unmarked(path), adult_beats_s(path, "qrs"))
    for ratio in (1, 1.5, 2):
        print_tall_fetus(ratio)


if __name__ == "__main__":
    main()
