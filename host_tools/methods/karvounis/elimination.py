"""Stage 1, step 1: cut the maternal QRS complexes out of every lead. P and T waves stay."""

import numpy as np
from scipy import ndimage

from host_tools.methods.interface import Floats, Separation
from host_tools.methods.karvounis.phase_space import bridge, outliers, parabolic_peaks
from host_tools.methods.signals import band_pass, pieces, principal_component, resample, without_mains

RATE_HZ = 300
BAND_HZ = (4, 20)
AXES = (1.0, 1.0, 0.8)
PIECE_S = 60
SHORTEST_HALF_S, LONGEST_HALF_S = 0.04, 0.06


def cancel(microvolts: Floats, rate_hz: float) -> Separation:
    signals = without_mains(band_pass(resample(microvolts, rate_hz, RATE_HZ), RATE_HZ, 0.5, 135), RATE_HZ)
    # The paper's first lead is placed to see the mother; an arbitrary recording's is not.
    lead = principal_component(band_pass(signals, RATE_HZ, *BAND_HZ))
    peaks = parabolic_peaks(lead, RATE_HZ, 0.06, 0.35)
    outside = np.concatenate([outliers(lead[piece], AXES) for piece in pieces(len(lead), PIECE_S * RATE_HZ)])
    at_peak = np.zeros(len(lead), bool)
    at_peak[peaks] = True
    core = ndimage.binary_dilation(at_peak, iterations=round(SHORTEST_HALF_S * RATE_HZ))
    growth = round((LONGEST_HALF_S - SHORTEST_HALF_S) * RATE_HZ)
    complexes = ndimage.binary_dilation(core, iterations=growth, mask=outside)
    return Separation(RATE_HZ, signals, bridge(signals, complexes), peaks / RATE_HZ)
