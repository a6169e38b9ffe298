"""Linear prediction (3.3.2): each beat as the least-squares combination of the seven before it."""

import numpy as np

from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.signals import beats_with_history, cut
from host_tools.methods.vullings import chain

ORDER = 7


def estimate(signals: Floats, peaks: Indices) -> Floats:
    maternal = np.zeros_like(signals)
    for peak, offsets, history in beats_with_history(peaks, len(signals), ORDER):
        for lead, earlier in enumerate(cut(signals, history, offsets).T):
            weights = np.linalg.lstsq(earlier, signals[peak + offsets, lead], rcond=None)[0]
            maternal[peak + offsets, lead] = earlier @ weights
    return maternal


def cancel(microvolts: Floats, rate_hz: float) -> Separation:
    return chain.separate(microvolts, rate_hz, estimate)
