"""Fits the two networks, and rounds them to the kernel's integers."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.fetal.judging.judge import BEAT_CLUES, OWNER_CLUES
from kernels.fetal.judging.network import Network
from kernels.fetal.rhythm import standings
from training.folds import FOLDS
from training.lessons import Lessons
from training.weights import LEFT_OUT, Weights
from training.workers import mapped

UNITS, MEMBERS = 48, 3
WEIGHT_SCALE, WEIGHT_LIMIT = 2048, 4096
CLUE_LIMIT = 4  # standard deviations
BEATS_PER_VERDICT = 3
STANDING_COLUMNS = [column for column, name in enumerate(BEAT_CLUES) if name.startswith("standing.")]
STANDING = [BEAT_CLUES[column].removeprefix("standing.") for column in STANDING_COLUMNS]


class Recipe(NamedTuple):
    decay: float
    batch: int
    schedule: tuple[tuple[float, int], ...]  # learning rate and epochs


OWNER_RECIPE = Recipe(0.07, 512, ((2e-3, 10), (5e-4, 5), (1e-4, 3)))
BEAT_RECIPE = Recipe(0.04, 1024, ((3e-3, 5), (7e-4, 3), (1e-4, 2)))


class Examples(NamedTuple):
    names: Sequence[str]
    clues: NDArray[np.float32]
    labels: NDArray[np.bool_]
    recipe: Recipe
    importance: NDArray[np.float32] | None = None


def _fit_member(examples: Examples, inputs: NDArray[np.float32], seed: int) -> list[list[list[int]]]:
    from sklearn.neural_network import MLPClassifier
    from threadpoolctl import threadpool_limits

    decay, batch, schedule = examples.recipe
    network = MLPClassifier((UNITS, UNITS), alpha=decay, batch_size=batch, random_state=seed, warm_start=True)
    # It warns when its epochs run out. More threads would change the order of its sums.
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        for rate, epochs in schedule:
            network.set_params(learning_rate_init=rate, max_iter=epochs)
            network.fit(inputs, examples.labels, examples.importance)
    return [
        np.clip(np.vstack(layer) * WEIGHT_SCALE, -WEIGHT_LIMIT, WEIGHT_LIMIT).round().astype(int).tolist()
        for layer in zip(network.coefs_, network.intercepts_, strict=True)
    ]


def fit(examples: Examples) -> Weights:
    centres = examples.clues.mean(axis=0, dtype=np.float64).round(4)
    scales = (1 / (examples.clues.std(axis=0, dtype=np.float64) + 0.01)).round(4)
    deviations = (examples.clues - centres.astype(np.float32)) * scales.astype(np.float32)
    inputs = np.clip(deviations, -CLUE_LIMIT, CLUE_LIMIT)
    return {
        "clues": list(examples.names),
        "centres": centres.tolist(),
        "scales": scales.tolist(),
        "members": [_fit_member(examples, inputs, seed) for seed in range(MEMBERS)],
    }


def _importance(case: Lessons) -> NDArray[np.float32]:
    """A verdict matters as much as the beats that rest on it. A recording's first has 10 s of them."""
    beats = np.bincount(case.beat_verdict, minlength=len(case.is_fetus))
    return np.asarray(case.importance * np.maximum(beats / BEATS_PER_VERDICT, 1), np.float32)


def owner_examples(cases: list[Lessons]) -> Examples:
    clues = np.vstack([case.owner_clues[case.owner_known] for case in cases])
    labels = np.concatenate([case.is_fetus[case.owner_known] for case in cases])
    importance = np.concatenate([_importance(case)[case.owner_known] for case in cases])
    return Examples(OWNER_CLUES, clues, labels, OWNER_RECIPE, importance)


def beat_examples(cases: list[Lessons]) -> Examples:
    clues = np.vstack([case.beat_clues[case.beat_known] for case in cases])
    labels = [np.column_stack([case.is_real, case.is_next_in_line])[case.beat_known] for case in cases]
    return Examples(BEAT_CLUES, clues, np.vstack(labels), BEAT_RECIPE)


def fill_in_standings(case: Lessons, owners: Network) -> None:
    """Gives each beat the standing that its rhythm would have had with that network."""
    verdicts = np.array(owners.log_odds(case.owner_clues.astype(np.float64))).reshape(-1)
    after_each = np.zeros((len(verdicts), len(STANDING)))
    for rhythm in np.unique(case.owner_rhythm):
        rows = case.owner_rhythm == rhythm
        after_each[rows] = [[standing[name] for name in STANDING] for standing in standings(verdicts[rows])]
    case.beat_clues[:, STANDING_COLUMNS] = after_each[case.beat_verdict]


def fit_all(folds: list[list[Lessons]], jobs: int | None) -> list[Weights]:
    """A pair of networks without each fold, and then a pair with all.

    The beats' network learns from verdicts on strangers, so that it trusts them no more than they deserve.
    """
    choices = [[case for own in range(FOLDS) if own != left for case in folds[own]] for left in LEFT_OUT]
    owners = mapped(fit, map(owner_examples, choices), jobs)
    for cases, weights in zip(folds, owners[:FOLDS], strict=True):
        network = Network(weights, OWNER_CLUES)
        for case in cases:
            fill_in_standings(case, network)
    beats = mapped(fit, map(beat_examples, choices), jobs)
    return [{"owners": owner, "beats": beat} for owner, beat in zip(owners, beats, strict=True)]
