"""How far the beats can be trusted on strangers: the calibration of `quality`, and the gate's trade-off.

    python -m benchmarks.trust DATA [--plot FILE]

Runs random cases of training's kinds with fresh seeds, each with the networks that never met its people.
"""

import argparse
from itertools import pairwise
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from edge.monitoring.gate import Gate
from kernels.fetal.judge import use_weights
from kernels.ring import RATE_HZ
from training.cases import CASES, WITHOUT_FETUS, random_case
from training.lessons import near, run_core
from training.signals import Floats
from training.sources import FOLDS, all_folds
from training.weights import weights_without

SHARE_OF_TRAINING = 0.25
FIRST_SEED = 3_000_000  # training uses the seeds from 0
QUALITY_EDGES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 1.001)
GATE_SHIFTS = np.arange(-5, 4.1, 0.5)  # of all its thresholds, in log odds


class Proposed(NamedTuple):
    """Every beat that best effort would give for the first fetus of a case."""

    kind: str
    seconds: float
    true_beats: int
    times_s: Floats
    log_odds: Floats
    rhythm_log_odds: Floats
    right: NDArray[np.bool_]


class Shown(NamedTuple):
    hours: float
    sensitivity: float
    ppv: float
    false: int
    cases_with_false: int


def propose(data: Path, kind: str, seed: int) -> Proposed:
    case = random_case(data, kind, seed)
    use_weights(weights_without(seed % FOLDS))
    found = run_core(case.microvolts, case.maternal).fetal
    rows = [(beat.frame / RATE_HZ, beat.log_odds, beat.rhythm_log_odds) for beat in found]
    times_s, log_odds, rhythm_log_odds = np.array(rows).reshape(-1, 3).T
    right, known = near(times_s, case.fetal_s) | near(times_s, case.twin_s), case.known(times_s)
    seconds = len(case.microvolts) / RATE_HZ
    return Proposed(
        kind,
        seconds,
        len(case.fetal_s),
        times_s[known],
        log_odds[known],
        rhythm_log_odds[known],
        right[known],
    )


def shown(cases: list[Proposed], shift: float = 0.0) -> Shown:
    right, false = 0, []
    for case in cases:
        columns = (case.times_s, case.log_odds - shift, case.rhythm_log_odds - shift)
        admitted = np.array(list(map(Gate().admits, *(column.tolist() for column in columns))), bool)
        right += int(np.count_nonzero(admitted & case.right))
        false.append(int(np.count_nonzero(admitted & ~case.right)))
    hours, true_beats = sum(case.seconds for case in cases) / 3600, sum(case.true_beats for case in cases)
    ppv = right / max(right + sum(false), 1)
    return Shown(hours, right / max(true_beats, 1), ppv, sum(false), int(np.count_nonzero(false)))


def print_by_kind(cases: list[Proposed]) -> None:
    print(f"{'kind':18} cases  hours  sensitivity     PPV  false beats  in cases")
    for kind in CASES:
        found = shown(own := [case for case in cases if case.kind == kind])
        shares = " " * 19 if kind in WITHOUT_FETUS else f"{found.sensitivity:11.3f}  {found.ppv:.4f}"
        false = f"{found.false:11}  {found.cases_with_false:8}"
        print(f"{kind:18} {len(own):5} {found.hours:6.1f}  {shares}  {false}")


def print_calibration(cases: list[Proposed]) -> None:
    quality = 1 / (1 + np.exp(-np.concatenate([case.log_odds for case in cases])))
    right = np.concatenate([case.right for case in cases])
    print("\nquality         beats  mean quality   right")
    for low, high in pairwise(QUALITY_EDGES):
        own = (quality >= low) & (quality < high)
        print(
            f"{low:5}-{min(high, 1):<5} {own.sum():9}  {quality[own].mean():12.4f}  {right[own].mean():.4f}"
        )


def plot_trade_off(recorded: list[Proposed], alone: list[Proposed], path: Path) -> None:
    rows = [(shown(recorded, shift), shown(alone, shift)) for shift in GATE_SHIFTS]
    true = [100 * with_fetus.sensitivity for with_fetus, _ in rows]
    panels = {
        "False beats per hour with no fetus": [none.false / none.hours for _, none in rows],
        "False beats per 1,000 shown, with a fetus": [1000 * (1 - with_fetus.ppv) for with_fetus, _ in rows],
    }
    figure, default = Figure((9, 3.6), layout="constrained"), list(GATE_SHIFTS).index(0)
    for axes, (title, false) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        axes.plot(false, true, ".-", color="#1f5fa8", clip_on=False)
        axes.plot(false[default], true[default], "o", color="#c2410c", label="the default", clip_on=False)
        axes.set_xscale("symlog", linthresh=1)
        axes.set_xlim(left=0)
        axes.set_xlabel(title)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("True beats shown (%)")
    figure.axes[0].legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    parser.add_argument("--plot", type=Path, help="draw the trade-off curve in this PNG")
    arguments = parser.parse_args()
    all_folds(arguments.data)  # read once, before the workers start
    jobs = [
        (arguments.data, kind, FIRST_SEED + number)
        for kind, count in CASES.items()
        for number in range(round(SHARE_OF_TRAINING * count))
    ]
    with Pool() as pool:
        cases = pool.starmap(propose, jobs, chunksize=20)
    print_by_kind(cases)
    print_calibration(cases)
    if arguments.plot:
        alone = [case for case in cases if case.kind in WITHOUT_FETUS]
        plot_trade_off([case for case in cases if case.kind == "recorded"], alone, arguments.plot)


if __name__ == "__main__":
    main()
