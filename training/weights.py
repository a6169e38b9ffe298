"""The files of weights: the shipped pair of networks, and for each fold a pair that never met its people."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from kernels.fetal.judging.judge import BEAT_CLUES, OWNER_CLUES, WEIGHTS, Networks, networks_of
from training.folds import FOLDS, table_checksum

Weights = dict[str, Any]  # of one network, or of a pair by their names

CLUES = {"owners": OWNER_CLUES, "beats": BEAT_CLUES}
HELD_OUT = Path(__file__).with_name("held_out")
LEFT_OUT = (*range(FOLDS), None)


def weights_without(fold: int | None, folder: Path | None = None) -> Path:
    """With no fold left out, these are the weights to ship. With no folder, they are the project's own."""
    if fold is None:
        return folder / WEIGHTS.name if folder else WEIGHTS
    return (folder or HELD_OUT) / f"without-fold-{fold}.json"


def read_weights(fold: int | None, folder: Path | None = None) -> Weights:
    return dict(json.loads(weights_without(fold, folder).read_text(encoding="utf-8")))


def write_weights(pair: Weights, fold: int | None, folder: Path | None = None) -> None:
    path = weights_without(fold, folder)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(pair, separators=(",", ":")) + "\n", encoding="utf-8")


@cache
def networks_without(fold: int | None, folder: Path | None = None) -> Networks:
    return networks_of(read_weights(fold, folder))


def check_weights(folder: Path | None) -> None:
    """For a benchmark: stops if they cannot run, and warns if they may have met the people held out."""
    try:
        for fold in LEFT_OUT:
            networks_without(fold, folder)
    except (OSError, ValueError) as error:
        raise SystemExit(f"cannot use the weights: {error}") from None
    if any(read_weights(fold, folder).get("folds") != table_checksum() for fold in range(FOLDS)):
        print("Warning: these weights were not trained on the present folds, so nobody is surely held out.")


def _adapted(weights: Weights, names: tuple[str, ...]) -> Weights:
    def by_name(values: list[Any], missing: object) -> list[Any]:
        old = dict(zip(weights["clues"], values, strict=True))
        return [old.get(name, missing) for name in names]

    return {
        "clues": list(names),
        "centres": by_name(weights["centres"], 0.0),
        "scales": by_name(weights["scales"], 1.0),
        "members": [
            [[*by_name(rows, [0] * len(biases)), biases], *later]
            for (*rows, biases), *later in weights["members"]
        ],
    }


def adapted(pair: Weights) -> Weights:
    """For the present clues, by name. A new clue counts for nothing, and a lost one stays at its mean."""
    return {network: _adapted(pair[network], names) for network, names in CLUES.items()}


def undecided() -> Weights:
    """A pair that gives even odds to everything, for what must not depend on any training."""
    pair = adapted(read_weights(None))
    for weights in pair.values():
        for layers in weights["members"]:
            layers[-1] = [[0] * len(row) for row in layers[-1]]
    return pair
