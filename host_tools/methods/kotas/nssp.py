"""Nonlinear state-space projections (sections 2 and 5.3), with m = 200, q = 1 and 50 neighbours or more."""

import numpy as np

from host_tools.methods.interface import Floats, Separation
from host_tools.methods.kotas.marks import RATE_HZ, maternal_marks, preprocess
from host_tools.methods.kotas.neighbourhoods import project_locally
from host_tools.methods.signals import pieces

SEGMENT_S = 80
EMBEDDING = 200
FEWEST_NEIGHBOURS = 50
RADIUS = 1.0


def enhance_dominant(lead: Floats, radius: float = RADIUS) -> Floats:
    """`radius` is the RMS distance per coordinate, as a multiple of the lead's median modulus.

    The paper sets it for each signal by eye, in the units of its recorder.
    """
    distance = radius * np.median(np.abs(lead)) * np.sqrt(EMBEDDING)
    return project_locally(np.ascontiguousarray(lead), EMBEDDING, FEWEST_NEIGHBOURS, distance)


def cancel(microvolts: Floats, rate_hz: float, radius: float = RADIUS) -> Separation:
    signals = preprocess(microvolts, rate_hz)
    residual = signals.copy()
    for segment in pieces(len(signals), SEGMENT_S * RATE_HZ):
        for lead in range(signals.shape[1]):
            residual[segment, lead] -= enhance_dominant(signals[segment, lead], radius)
    return Separation(RATE_HZ, signals, residual, maternal_marks(signals, RATE_HZ) / RATE_HZ)
