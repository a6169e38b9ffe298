"""EFICA (Koldovsky, Tichavsky and Oja): FastICA, with each source's nonlinearity then suited to it."""

from itertools import combinations

import numpy as np
from scipy import special

from host_tools.methods.interface import Floats
from host_tools.methods.signals import TINY, whiten

MOST_ITERATIONS = 100
CONVERGED = 1e-5
GAUSSIAN_LOG_COSH = 0.374567
SUPER_GAUSSIAN_DECAY = 3.348
# Generalised Gaussian shapes from nearly uniform to nearly normal, and their fourth moments.
SHAPES = np.linspace(15, 2.2, 65)
FOURTH_MOMENTS = special.gamma(5 / SHAPES) * special.gamma(1 / SHAPES) / special.gamma(3 / SHAPES) ** 2


def _orthogonalise(rows: Floats) -> Floats:
    left, _, right = np.linalg.svd(rows)
    return np.asarray(left @ right)


def _symmetric_fastica(white: Floats, rows: Floats) -> Floats:
    for _ in range(MOST_ITERATIONS):
        squashed = np.tanh(white @ rows.T)
        gain = 1 - np.mean(squashed**2, axis=0)
        rows, before = _orthogonalise(squashed.T @ white / len(white) - gain[:, None] * rows), rows
        if np.abs(np.sum(rows * before, axis=1)).min() > 1 - CONVERGED:
            break
    return rows


def _leave_saddles(white: Floats, rows: Floats) -> Floats:
    """Turn by 45 degrees each pair of sources that is less Gaussian that way."""

    def contrast(pair: Floats) -> float:
        sources = np.abs(white @ pair.T)
        log_cosh = sources + np.log1p(np.exp(-2 * sources)) - np.log(2)
        return float(np.max((log_cosh.mean(axis=0) - GAUSSIAN_LOG_COSH) ** 2))

    rows = rows.copy()
    for pair in map(list, combinations(range(len(rows)), 2)):
        turned = np.array([[1, 1], [1, -1]]) @ rows[pair] / np.sqrt(2)
        if contrast(turned) > contrast(rows[pair]):
            rows[pair] = turned
    return rows


def _score(source: Floats, fourth_moment: float) -> tuple[Floats, Floats]:
    """The nonlinearity for a source with this fourth moment, and its derivative."""
    size = np.abs(source)
    if fourth_moment > 3:
        decay = np.exp(-SUPER_GAUSSIAN_DECAY * size)
        return source * decay, (1 - SUPER_GAUSSIAN_DECAY * size) * decay
    shape = np.interp(fourth_moment, FOURTH_MOMENTS, SHAPES)
    power = size ** (shape - 2)
    return source * power, (shape - 1) * power


def _fine_tune(white: Floats, start: Floats) -> tuple[Floats, float, float]:
    """One-unit iterations that stay near `start`. Also returns the statistics tau and gamma."""
    row, fourth_moment = start, float(np.mean((white @ start) ** 4))
    for _ in range(MOST_ITERATIONS // 2):
        score, slope = _score(white @ row, fourth_moment)
        update = score @ white / len(white) - slope.mean() * row
        update /= np.linalg.norm(update) + TINY
        if abs(update @ start) < 0.95:
            break
        row, before = update, row
        if abs(row @ before) > 1 - CONVERGED:
            break
    source = white @ row
    score, slope = _score(source, fourth_moment)
    mu = np.mean(source * score)
    return row, float(abs(mu - slope.mean())) + TINY, float(np.mean(score**2) - mu**2) + TINY


def efica(signals: Floats) -> Floats:
    """Independent sources of unit variance, samples x sources, in no particular order."""
    white = whiten(signals)
    white = white[:, white.any(axis=0)]
    if white.shape[1] < 2:
        return white
    rows = _symmetric_fastica(white, np.eye(white.shape[1]))
    rows = _symmetric_fastica(white, _leave_saddles(white, rows))
    rows, tau, gamma = map(np.array, zip(*(_fine_tune(white, row) for row in rows), strict=True))
    refined = np.empty_like(rows)
    for k in range(len(rows)):
        weights = tau * gamma[k] / (tau[k] * (gamma + tau**2))
        weights[k] = 1
        refined[k] = _orthogonalise((weights * tau)[:, None] * rows)[k]
    return np.asarray(white @ refined.T)
