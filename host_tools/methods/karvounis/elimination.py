"""Stage 1, step 1: cut the maternal QRS complexes out of every lead. P and T waves stay."""

import numpy as np
from scipy import ndimage

from host_tools.methods.interface import Floats, Mask, Separation
from host_tools.methods.karvounis.phase_space import bridge, outliers, parabolic_peaks
from host_tools.methods.signals import band_pass, pieces, principal_component, resample, without_mains

RATE_HZ = 300
BAND_HZ = (4, 20)
AXES = (1.0, 1.0, 0.8)
PIECE_S = 60
SHORTEST_HALF_S, LONGEST_HALF_S = 0.04, 0.06
ANCHOR_S = 0.04


def eliminate(signals: Floats, complexes: Mask) -> Floats:
    """Bridge each complex between the levels beside it.

    Anchored on single samples, the spline would smear a fetal R peak at the edge over the whole gap.
    """
    kept, levels = ~complexes, signals.copy()
    reach = round(ANCHOR_S * RATE_HZ)
    for (gap,) in ndimage.find_objects(ndimage.label(complexes)[0]):
        for side in (slice(max(gap.start - reach, 0), gap.start), slice(gap.stop, gap.stop + reach)):
            if kept[side].any():
                levels[side] = np.median(signals[side][kept[side]], axis=0)
    return np.where(complexes[:, None], bridge(levels, complexes), signals)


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
    return Separation(RATE_HZ, signals, eliminate(signals, complexes), peaks / RATE_HZ)
