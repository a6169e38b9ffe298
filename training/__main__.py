"""Trains the detector's two networks, and writes kernels/fetal/judging/weights.json and training/held_out/.

    python -m training DATA

Each round runs the detector with the last round's networks, and fits new ones to what it saw. The first
starts from the present weights. Every choice is seeded. Needs scikit-learn, the extra `train`.
"""

from importlib.util import find_spec
from pathlib import Path
from time import monotonic

from training.options import parser_for, share
from training.stages import draws, gather, refit, stock_of
from training.weights import LEFT_OUT, adapted, read_weights, weights_without, write_weights


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument(
        "--rounds", type=int, default=1, help="default 1; 0 only carries the weights over to changed clues"
    )
    parser.add_argument("--share", type=share, default=1.0, help="of the cases, for a quick trial")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write here, not over the project's weights")
    arguments = parser.parse_args()
    if arguments.rounds < 0:
        parser.error("--rounds cannot be negative")
    if arguments.rounds and not find_spec("sklearn"):
        parser.error("this needs scikit-learn: pip install scikit-learn")
    try:
        pairs = [adapted(read_weights(fold, arguments.weights)) for fold in LEFT_OUT]
    except (OSError, ValueError) as error:
        parser.error(f"cannot start from the weights: {error}")
    for number in range(1, arguments.rounds + 1):
        started_s, chosen = monotonic(), draws(arguments.share)
        folds = gather(stock_of(arguments.data), chosen, pairs, arguments.jobs)
        beats, gathered_s = sum(len(case.beat_s) for cases in folds for case in cases), monotonic()
        print(f"Round {number}: {beats} proposed beats of {len(chosen)} cases", end=" ")
        print(f"in {gathered_s - started_s:.0f} s;", end=" ", flush=True)
        pairs = refit(folds, arguments.jobs)
        print(f"fitted in {monotonic() - gathered_s:.0f} s")
    for fold, pair in zip(LEFT_OUT, pairs, strict=True):
        write_weights(pair, fold, arguments.out)
    print(f"Wrote {weights_without(None, arguments.out)} and {weights_without(0, arguments.out).parent}")


if __name__ == "__main__":
    main()
