"""Trains the detector's two networks, and writes kernels/fetal/weights.json and training/held_out/.

    python -m training DATA

Every choice is seeded. Needs scikit-learn, the extra `train`.
"""

import argparse
import json
from importlib.util import find_spec
from multiprocessing import Pool
from pathlib import Path

from training.cases import CASES, random_case
from training.lessons import Lessons, lessons_of
from training.networks import fit_all
from training.sources import FOLDS, all_folds
from training.weights import weights_without


def random_lessons(data: Path, kind: str, seed: int) -> Lessons:
    return lessons_of(random_case(data, kind, seed))


def write_weights(folds: list[list[Lessons]]) -> None:
    for fold, weights in zip([*range(FOLDS), None], fit_all(folds), strict=True):
        weights_without(fold).parent.mkdir(exist_ok=True)
        weights_without(fold).write_text(json.dumps(weights, separators=(",", ":")) + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    data = parser.parse_args().data
    if not find_spec("sklearn"):
        parser.error("this needs scikit-learn: pip install scikit-learn")
    all_folds(data)  # read once, before the workers start
    jobs = [(data, kind, seed) for kind, count in CASES.items() for seed in range(count)]
    with Pool() as pool:
        cases = pool.starmap(random_lessons, jobs, chunksize=20)
    folds = [
        [case for case, job in zip(cases, jobs, strict=True) if job[2] % FOLDS == fold]
        for fold in range(FOLDS)
    ]
    write_weights(folds)
    beats = sum(len(case.beat_s) for case in cases)
    print(f"{beats} proposed beats of {len(cases)} cases -> {weights_without(None)}")


if __name__ == "__main__":
    main()
