"""How far the shown beats can be trusted: false beats, calibration, and the gate's trade-off.

    python -m benchmarks.trust DATA [--plot FILE]

Runs fresh random cases, none of which the verdict was trained on, and all 30 minutes of each adult.
Their parts come from the same people as in training; `train_verdict` tries people that are new.
Takes about five minutes on two cores.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.corpus.candidates import Candidates, gather, propose
from benchmarks.corpus.cases import NO_BEATS, WITHOUT_FETUS, Case
from benchmarks.corpus.figures import print_by_kind, print_calibration, tally
from benchmarks.corpus.sources import all_sources
from edge.monitoring.gate import Gate

CASES = {
    "recorded": 600,
    "mixture": 210,
    "simulated": 60,
    "adult": 750,
    "noise": 150,
    "simulated mother": 180,
}
FIRST_SEED = 1_000_000  # training uses the seeds from 0
ABDOMEN_OVER_CHEST = 0.1
GATE_SHIFTS = np.arange(-7, 4.1, 0.5)  # of all its thresholds, in log odds


def whole_adults(data: Path) -> list[Candidates]:
    """Each adult from start to end: up to eight leads together, then the first two one at a time."""
    return [
        propose(Case(ABDOMEN_OVER_CHEST * adult[:, leads], NO_BEATS), "whole adult", 0)
        for adult in all_sources(data).adults
        for leads in (slice(8), slice(1), slice(1, 2))
    ]


def shifted_gate(shift: float) -> Gate:
    gate = Gate()
    return Gate(gate.opening_log_odds + shift, gate.sure_log_odds + shift, gate.showing_log_odds + shift)


def plot_trade_off(recorded: list[Candidates], alone: list[Candidates], path: Path) -> None:
    rows = [(tally(recorded, gate), tally(alone, gate)) for gate in map(shifted_gate, GATE_SHIFTS)]
    shown = [100 * with_fetus.sensitivity for with_fetus, _ in rows]
    panels = {
        "False beats per hour with no fetus": [none.false / none.hours for _, none in rows],
        "False beats per 1,000 shown, with a fetus": [1000 * (1 - with_fetus.ppv) for with_fetus, _ in rows],
    }
    figure, default = Figure((9, 3.6), layout="constrained"), list(GATE_SHIFTS).index(0)
    for axes, (title, false) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        axes.plot(false, shown, ".-", color="#1f5fa8", clip_on=False)
        axes.plot(false[default], shown[default], "o", color="#c2410c", label="the default", clip_on=False)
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
    cases = gather(arguments.data, CASES, FIRST_SEED) + whole_adults(arguments.data)
    print_by_kind(cases)
    print()
    print_calibration(cases)
    if arguments.plot:
        alone = [case for case in cases if case.kind in (*WITHOUT_FETUS, "whole adult")]
        plot_trade_off([case for case in cases if case.kind == "recorded"], alone, arguments.plot)


if __name__ == "__main__":
    main()
