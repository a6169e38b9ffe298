"""Trains the network that gives each fetal beat its odds, and writes kernels/fetal/verdict.json.

    python -m benchmarks.train_verdict DATA

It first trains on two thirds of the women and adults at a time, and prints how that does on the rest.
Needs scikit-learn, the extra `train`. Takes about fifteen minutes on two cores.
"""

import argparse
import json
import warnings
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.corpus.candidates import Candidates, gather
from benchmarks.corpus.figures import print_by_kind, print_calibration
from benchmarks.corpus.sources import FOLDS
from kernels.fetal.clues import NAMES
from kernels.fetal.verdict import Verdict

CASES = {
    "recorded": 1800,
    "mixture": 1500,
    "simulated": 210,
    "adult": 2400,
    "noise": 300,
    "simulated mother": 450,
}
WEIGHTS = Path(__file__).parents[1] / "kernels" / "fetal" / "verdict.json"
UNITS = 48
EPOCHS = 14
WEIGHT_SCALE, WEIGHT_LIMIT = 2048, 4096
CLUE_LIMIT = 4  # standard deviations
WEIGHT_DECAY = 0.02


def train(cases: list[Candidates], seed: int = 0) -> dict[str, Any]:
    from sklearn.neural_network import MLPClassifier

    clues = np.vstack([case.clues for case in cases])
    right = np.concatenate([case.right for case in cases])
    centres = clues.mean(axis=0, dtype=np.float64).round(4)
    scales = (1 / (clues.std(axis=0, dtype=np.float64) + 0.01)).round(4)
    inputs = np.clip((clues - centres) * scales, -CLUE_LIMIT, CLUE_LIMIT).astype(np.float32)
    network = MLPClassifier(
        (UNITS, UNITS), alpha=WEIGHT_DECAY, batch_size=512, random_state=seed, warm_start=True
    )
    with warnings.catch_warnings(action="ignore"):  # it reports that a fixed number of epochs has run out
        for rate, epochs in ((2e-3, EPOCHS // 2), (5e-4, EPOCHS // 4), (1e-4, EPOCHS // 4)):
            network.set_params(learning_rate_init=rate, max_iter=epochs).fit(inputs, right)
    layers = [
        np.clip(np.vstack(layer) * WEIGHT_SCALE, -WEIGHT_LIMIT, WEIGHT_LIMIT).round().astype(int).tolist()
        for layer in zip(network.coefs_, network.intercepts_, strict=True)
    ]
    return {"clues": NAMES, "centres": centres.tolist(), "scales": scales.tolist(), "layers": layers}


def held_out(cases: list[Candidates]) -> list[Candidates]:
    """Each case, judged by a network that never met its woman or its adult."""
    judges = [Verdict(train([case for case in cases if case.fold != fold])).judge for fold in range(FOLDS)]
    return [
        replace(case, log_odds=np.array(list(map(judges[case.fold], case.clues.tolist())))) for case in cases
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    data = parser.parse_args().data
    if not find_spec("sklearn"):
        parser.error("this needs scikit-learn: pip install scikit-learn")
    cases = gather(data, CASES, first_seed=0)
    judged = held_out(cases)
    print_by_kind(judged)
    print_calibration(judged)
    WEIGHTS.write_text(json.dumps(train(cases), separators=(",", ":")) + "\n")
    hours = sum(case.seconds for case in cases) / 3600
    print(f"{sum(len(case.right) for case in cases)} candidate beats from {hours:.0f} hours -> {WEIGHTS}")


if __name__ == "__main__":
    main()
