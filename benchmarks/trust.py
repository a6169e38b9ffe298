"""How far the beats can be trusted on strangers: the calibration of `quality`, and the gate's trade-off.

    python -m benchmarks.trust DATA [--plot FILE] [--weights DIR]

Runs random cases of training's kinds with fresh seeds, each with the networks that never met its people.
"""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from benchmarks.accuracy.calibration import bands_of, calibration_table
from edge.monitoring.gate import Gate
from kernels.ring import RATE_HZ
from training.cases import CASES, WITHOUT_FETUS
from training.options import parser_for, share
from training.running import run_core
from training.signals import Floats
from training.stages import CASES_PER_TASK, Draw, Stock, draws, stock_of
from training.weights import check_weights, networks_without
from training.workers import mapped

SHARE_OF_TRAINING = 0.25
FIRST_SEED = 3_000_000  # training uses the seeds from 0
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
    inferred: NDArray[np.bool_]


class Shown(NamedTuple):
    hours: float
    sensitivity: float
    ppv: float
    false: int
    cases_with_false: int


def propose(stock: Stock, weights: Path | None, draw: Draw) -> Proposed:
    case = stock.case(draw)
    found = run_core(case, networks_without(draw.fold, weights)).fetal
    rows = np.array([(b.frame / RATE_HZ, b.log_odds, b.rhythm_log_odds, b.inferred) for b in found])
    rows = rows.reshape(-1, 4)
    times_s, log_odds, rhythm_log_odds, inferred = rows[case.known(rows[:, 0])].T
    right = case.right(times_s)
    return Proposed(
        draw.kind, case.seconds, len(case.fetal_s), times_s, log_odds, rhythm_log_odds, right, inferred > 0
    )


def shown(cases: list[Proposed], shift: float = 0.0) -> Shown:
    right, false = 0, []
    for case in cases:
        columns = (case.times_s, case.log_odds - shift, case.rhythm_log_odds - shift, case.inferred)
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
    inferred = np.concatenate([case.inferred for case in cases])
    print(f"\nAll beats\n{calibration_table([bands_of(quality, right)])}")
    print(f"\nInferred beats\n{calibration_table([bands_of(quality[inferred], right[inferred])])}")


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
    parser = parser_for(__doc__)
    parser.add_argument("--share", type=share, default=SHARE_OF_TRAINING, help="of training's count of cases")
    parser.add_argument("--plot", type=Path, help="draw the trade-off curve in this PNG")
    arguments = parser.parse_args()
    check_weights(arguments.weights)
    work = partial(propose, stock_of(arguments.data), arguments.weights)
    cases = mapped(work, draws(arguments.share, FIRST_SEED), arguments.jobs, CASES_PER_TASK)
    print_by_kind(cases)
    print_calibration(cases)
    if arguments.plot:
        alone = [case for case in cases if case.kind in WITHOUT_FETUS]
        plot_trade_off([case for case in cases if case.kind == "recorded"], alone, arguments.plot)


if __name__ == "__main__":
    main()
