"""Nonlinear state-space projections (sections 2 and 5.3), with m = 200, q = 1 and 50 neighbours or more.

Ours is a variant: `neighbourhoods.pyx` takes the penalty to its limit, and so needs no eigendecomposition.
`by_eigendecomposition` is the long way to the same result, and shows what that saves.
"""

import numpy as np

from host_tools.methods.interface import Floats, Separation
from host_tools.methods.kotas.marks import RATE_HZ, maternal_marks, preprocess
from host_tools.methods.kotas.neighbourhoods import project_locally
from host_tools.methods.signals import pieces

SEGMENT_S = 80
EMBEDDING = 200
FEWEST_NEIGHBOURS = 50
RADIUS = 1.0
PENALTY = 1e4


def by_eigendecomposition(vectors: Floats, point: int, fewest: int, distance: float) -> Floats:
    """One corrected delay vector, by equations 2 to 6. The projection is in the metric of the penalty."""
    distances = np.linalg.norm(vectors - vectors[point], axis=1)
    near = vectors[distances <= max(distance, np.partition(distances, fewest - 1)[fewest - 1])]
    mean, penalty = near.mean(axis=0), np.r_[PENALTY, np.ones(vectors.shape[1] - 2), PENALTY]
    axis = np.linalg.eigh(np.cov(((near - mean) * penalty).T))[1][:, -1]
    return np.asarray(mean + axis * (axis @ ((vectors[point] - mean) * penalty)) / penalty)


def euclidean_radius(lead: Floats, radius: float) -> float:
    return float(radius * np.median(np.abs(lead)) * np.sqrt(EMBEDDING))


def enhance_dominant(lead: Floats, radius: float = RADIUS) -> Floats:
    """`radius` is the RMS distance per coordinate, as a multiple of the lead's median modulus.

    The paper sets it for each signal by eye, in the units of its recorder.
    """
    distance = euclidean_radius(lead, radius)
    return project_locally(np.ascontiguousarray(lead), EMBEDDING, FEWEST_NEIGHBOURS, distance)


def cancel(microvolts: Floats, rate_hz: float, radius: float = RADIUS) -> Separation:
    signals = preprocess(microvolts, rate_hz)
    residual = signals.copy()
    for segment in pieces(len(signals), SEGMENT_S * RATE_HZ):
        for lead in range(signals.shape[1]):
            residual[segment, lead] -= enhance_dominant(signals[segment, lead], radius)
    return Separation(RATE_HZ, signals, residual, maternal_marks(signals, RATE_HZ) / RATE_HZ)
