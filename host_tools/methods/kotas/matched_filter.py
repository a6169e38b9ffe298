"""Block B4: fetal QRS detection on one lead by a normalised matched filter.

The paper only names the method. Here the filter is the lead's own median complex, and its output is
weighted by the normalised correlation, so that a large thing of the wrong shape scores little.
"""

import numpy as np
from scipy import ndimage, signal

from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.signals import TINY, band_pass, cut, regularity

BAND_HZ = (10, 60)
HALF_WIDTH_S = 0.04
REFRACTORY_S = 0.28
THRESHOLD_SHARE = 0.25
REFINEMENTS = 2


def _peaks(score: Floats, rate_hz: int) -> Indices:
    peaks = signal.find_peaks(score, height=TINY, distance=round(REFRACTORY_S * rate_hz))[0]
    if not len(peaks):
        return np.empty(0, np.intp)
    usual = ndimage.median_filter(score[peaks], 21, mode="mirror")
    return np.asarray(peaks[score[peaks] > THRESHOLD_SHARE * usual])


def _matched_peaks(lead: Floats, rate_hz: int) -> Indices:
    half = round(HALF_WIDTH_S * rate_hz)
    norms = np.sqrt(np.convolve(lead**2, np.ones(2 * half + 1), "same")) + TINY
    peaks = _peaks(lead, rate_hz)
    for _ in range(REFINEMENTS):
        if len(peaks):
            template = np.median(cut(lead, peaks, np.arange(-half, half + 1)), axis=0)
            output = np.maximum(np.correlate(lead, template / (np.linalg.norm(template) + TINY), "same"), 0)
            peaks = _peaks(output * (output / norms), rate_hz)
    return peaks


def detect(separation: Separation) -> Floats:
    """Each lead is searched alone, starting from either polarity, and the steadiest rhythm is kept."""
    rate_hz = separation.rate_hz
    leads = band_pass(separation.residual_uv, rate_hz, *BAND_HZ).T
    candidates = [_matched_peaks(sign * lead, rate_hz) / rate_hz for lead in leads for sign in (1, -1)]
    return max(candidates, key=lambda beats_s: regularity(beats_s, separation.maternal_s))
