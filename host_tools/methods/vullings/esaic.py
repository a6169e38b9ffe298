"""Event-synchronous adaptive interference cancelling (3.2).

The average of the beats before, laid at each QRS, is the reference input of an adaptive FIR filter.
The filter is recursive least squares, solved once a beat.
"""

import numpy as np

from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.signals import TINY, beats_with_history, cut
from host_tools.methods.vullings import chain

HISTORY = 15
TAP_DELAYS_MS = (-4, -2, 0, 2, 4)
FORGETTING_PER_BEAT = 0.3


def estimate(signals: Floats, peaks: Indices) -> Floats:
    maternal = np.zeros_like(signals)
    leads, taps = signals.shape[1], len(TAP_DELAYS_MS)
    correlation, cross = np.zeros((leads, taps, taps)), np.zeros((leads, taps, 1))
    for peak, offsets, history in beats_with_history(peaks, len(signals), HISTORY):
        delayed = [cut(signals, history, offsets - delay).mean(axis=0) for delay in TAP_DELAYS_MS]
        reference = np.stack(delayed).transpose(2, 0, 1)  # leads x taps x samples
        correlation = FORGETTING_PER_BEAT * correlation + reference @ reference.transpose(0, 2, 1)
        cross = FORGETTING_PER_BEAT * cross + reference @ signals[peak + offsets].T[..., None]
        loading = (1e-6 * correlation[:, :1, :1] + TINY) * np.eye(taps)
        weights = np.linalg.solve(correlation + loading, cross)
        maternal[peak + offsets] = (weights * reference).sum(axis=1).T
    return maternal


def cancel(microvolts: Floats, rate_hz: float) -> Separation:
    return chain.separate(microvolts, rate_hz, estimate)
