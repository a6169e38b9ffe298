"""Fits the two networks, and rounds them to the kernel's integers."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels.fetal.judge import BEAT_CLUES, OWNER_CLUES
from kernels.fetal.network import Network
from kernels.fetal.rhythm import standings
from training.lessons import Lessons
from training.sources import FOLDS

Weights = dict[str, Any]

UNITS = 48
SCHEDULE = ((2e-3, 5), (5e-4, 3), (1e-4, 2))  # learning rate and epochs
WEIGHT_SCALE, WEIGHT_LIMIT = 2048, 4096
CLUE_LIMIT = 4  # standard deviations
OWNER_DECAY, BEAT_DECAY = 0.05, 0.02
STANDING = [name.removeprefix("standing.") for name in BEAT_CLUES if name.startswith("standing.")]


def fit(clues: NDArray[np.float32], labels: NDArray[np.bool_], names: Sequence[str], decay: float) -> Weights:
    from sklearn.neural_network import MLPClassifier

    centres = clues.mean(axis=0, dtype=np.float64).round(4)
    scales = (1 / (clues.std(axis=0, dtype=np.float64) + 0.01)).round(4)
    inputs = np.clip(
        (clues - centres.astype(np.float32)) * scales.astype(np.float32), -CLUE_LIMIT, CLUE_LIMIT
    )
    network = MLPClassifier((UNITS, UNITS), alpha=decay, batch_size=512, random_state=0, warm_start=True)
    with warnings.catch_warnings(action="ignore"):  # it reports that a fixed number of epochs has run out
        for rate, epochs in SCHEDULE:
            network.set_params(learning_rate_init=rate, max_iter=epochs).fit(inputs, labels)
    layers = [
        np.clip(np.vstack(layer) * WEIGHT_SCALE, -WEIGHT_LIMIT, WEIGHT_LIMIT).round().astype(int).tolist()
        for layer in zip(network.coefs_, network.intercepts_, strict=True)
    ]
    return {"clues": names, "centres": centres.tolist(), "scales": scales.tolist(), "layers": layers}


def fit_owners(cases: list[Lessons]) -> Weights:
    clues = np.vstack([case.owner_clues[case.owner_known] for case in cases])
    return fit(
        clues, np.concatenate([case.is_fetus[case.owner_known] for case in cases]), OWNER_CLUES, OWNER_DECAY
    )


def fit_beats(cases: list[Lessons]) -> Weights:
    clues = np.vstack([case.beat_clues[case.beat_known] for case in cases])
    labels = [np.column_stack([case.is_real, case.is_next_in_line])[case.beat_known] for case in cases]
    return fit(clues, np.vstack(labels), BEAT_CLUES, BEAT_DECAY)


def fill_in_standings(case: Lessons, owners: Network) -> None:
    """Gives each beat the standing that its rhythm would have had with that network."""
    verdicts = np.array(owners.log_odds(case.owner_clues.astype(np.float64))).reshape(-1)
    after_each = np.zeros((len(verdicts), len(STANDING)))
    for rhythm in np.unique(case.owner_rhythm):
        rows = case.owner_rhythm == rhythm
        after_each[rows] = [[standing[name] for name in STANDING] for standing in standings(verdicts[rows])]
    case.beat_clues[:, : len(STANDING)] = after_each[case.beat_verdict]


def fit_all(folds: list[list[Lessons]]) -> list[Weights]:
    """A pair of networks without each fold, and then a pair with all.

    The beats' network learns from verdicts on strangers, so that it trusts them no more than they deserve.
    """
    choices = [
        [case for own in range(FOLDS) if own != left for case in folds[own]] for left in range(FOLDS + 1)
    ]
    owners = [fit_owners(cases) for cases in choices]
    for cases, weights in zip(folds, owners, strict=False):
        network = Network(weights, OWNER_CLUES)
        for case in cases:
            fill_in_standings(case, network)
    return [{"owners": own, "beats": fit_beats(cases)} for own, cases in zip(owners, choices, strict=True)]
