"""Event-synchronous cancelling (3.3.1): average first, then segment the template and scale each wave."""

from itertools import pairwise

import numpy as np

from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.signals import TINY, beats_with_history, cut
from host_tools.methods.vullings import chain
from host_tools.methods.vullings.segmentation import boundaries

HISTORY = 15


def estimate(signals: Floats, peaks: Indices) -> Floats:
    maternal = np.zeros_like(signals)
    for peak, offsets, history in beats_with_history(peaks, len(signals), HISTORY):
        for lead, template in enumerate(cut(signals, history, offsets).mean(axis=0).T):
            for start, stop in pairwise(boundaries(template, -offsets[0])):
                wave, samples = template[start:stop], peak + offsets[start:stop]
                maternal[samples, lead] = wave * (wave @ signals[samples, lead]) / (wave @ wave + TINY)
    return maternal


def cancel(microvolts: Floats, rate_hz: float) -> Separation:
    return chain.separate(microvolts, rate_hz, estimate)
