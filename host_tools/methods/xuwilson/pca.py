"""Maternal attenuation by PCA: take the mean and three components out of the stacked beats."""

import numpy as np

from host_tools.methods.interface import Floats, Separation
from host_tools.methods.xuwilson import stacking

COMPONENTS = 3


def clean(stack: Floats) -> Floats:
    deviations = stack - stack.mean(axis=0)
    scores = np.linalg.eigh(deviations @ deviations.T)[1][:, -COMPONENTS:]
    return np.asarray(deviations - scores @ (scores.T @ deviations))


def cancel(microvolts: Floats, rate_hz: float) -> Separation:
    return stacking.separate(microvolts, rate_hz, clean)
