"""Spatial filtering (3.1): each lead's maternal ECG as a weighted sum of the other leads."""

import numpy as np

from host_tools.errors import InputError
from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.signals import pieces
from host_tools.methods.vullings import chain

WINDOW_S = 4
QRS_HALF_WIDTH_MS = 60
MATERNAL_SOURCES = 3


def _weights(others: Floats, lead: Floats) -> Floats:
    """Least squares within the strongest directions: weights to spare would learn to cancel the fetus."""
    directions = np.linalg.svd(others, full_matrices=False)[2][:MATERNAL_SOURCES].T
    return np.asarray(directions @ np.linalg.lstsq(others @ directions, lead, rcond=None)[0])


def estimate(signals: Floats, peaks: Indices) -> Floats:
    """The weights are fitted on the maternal complexes alone.

    The paper does not give the constraints of its quadratic programme. Ours is its premise of three sources.
    """
    if signals.shape[1] < 2:
        raise InputError("spatial filtering needs at least two usable leads; choose another method")
    in_qrs = np.zeros(len(signals), bool)
    for peak in peaks:
        in_qrs[max(peak - QRS_HALF_WIDTH_MS, 0) : peak + QRS_HALF_WIDTH_MS] = True
    maternal = np.zeros_like(signals)
    for window in pieces(len(signals), WINDOW_S * chain.RATE_HZ):
        for lead in range(signals.shape[1]):
            others, fit = np.delete(signals[window], lead, axis=1), in_qrs[window]
            maternal[window, lead] = others @ _weights(others[fit], signals[window, lead][fit])
    return maternal


def cancel(microvolts: Floats, rate_hz: float) -> Separation:
    return chain.separate(microvolts, rate_hz, estimate)
