"""JADE: joint approximate diagonalisation of fourth-order cumulant matrices (Cardoso and Souloumiac)."""

from itertools import combinations

import numpy as np

from host_tools.methods.interface import Floats
from host_tools.methods.signals import whiten

MAX_SWEEPS = 30


def _cumulant_matrices(white: Floats) -> Floats:
    samples, count = white.shape
    first, second = np.triu_indices(count)
    products = white[:, first] * white[:, second]
    matrices = np.zeros((len(first), count, count))
    matrices[:, first, second] = matrices[:, second, first] = products.T @ products / samples
    pair = np.arange(len(first))
    matrices[first == second] -= np.eye(count)
    matrices[pair, first, second] -= 1
    matrices[pair, second, first] -= 1
    matrices[first != second] *= np.sqrt(2)
    return matrices


def jade(signals: Floats) -> Floats:
    """Independent sources of unit variance, samples x sources, in no particular order."""
    white = whiten(signals)
    matrices = _cumulant_matrices(white)
    unmixing = np.eye(white.shape[1])
    negligible = 0.01 / np.sqrt(len(white))
    for _ in range(MAX_SWEEPS):
        turned = False
        for p, q in combinations(range(len(unmixing)), 2):
            diagonal, across = matrices[:, p, p] - matrices[:, q, q], 2 * matrices[:, p, q]
            angle = np.arctan2(2 * diagonal @ across, diagonal @ diagonal - across @ across) / 4
            if abs(angle) > negligible:
                turned = True
                givens = np.eye(len(unmixing))
                givens[p, p] = givens[q, q] = np.cos(angle)
                givens[q, p], givens[p, q] = np.sin(angle), -np.sin(angle)
                matrices = givens.T @ matrices @ givens
                unmixing = unmixing @ givens
        if not turned:
            break
    return white @ unmixing
