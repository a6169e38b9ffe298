"""Maternal attenuation by orthogonal projection: project out the stack's largest column, repeatedly."""

import numpy as np

from host_tools.methods.interface import Floats, Separation
from host_tools.methods.xuwilson import stacking

NOISE_MULTIPLE = 1.5
MOST_VECTORS = 10


def clean(stack: Floats) -> Floats:
    noise_rms = np.median(stack.std(axis=0))
    residual = stack.copy()
    for _ in range(min(MOST_VECTORS, len(stack) // 2)):
        rms = np.sqrt(np.mean(residual**2, axis=0))
        if rms.max() <= NOISE_MULTIPLE * noise_rms:
            break
        vector = residual[:, rms.argmax()] / (rms.max() * np.sqrt(len(stack)))
        residual -= np.outer(vector, vector @ residual)
    return residual


def cancel(microvolts: Floats, rate_hz: float) -> Separation:
    return stacking.separate(microvolts, rate_hz, clean)
