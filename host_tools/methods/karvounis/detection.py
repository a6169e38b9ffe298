"""Stage 1, steps 2 and 3: fetal R peaks by phase-space thresholding, then those that the mother hid."""

from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from host_tools.methods.interface import Floats, Separation
from host_tools.methods.karvounis.denoising import denoise
from host_tools.methods.karvounis.elimination import PIECE_S, RATE_HZ
from host_tools.methods.karvounis.phase_space import outliers
from host_tools.methods.signals import TINY, band_pass, pieces, resample

BAND_HZ = (4, 80)
AXES = (1.0, 1.4, 1.5)
QRS_S = 0.065
INTERVAL_BINS_S = np.arange(0.25, 0.8, 0.01)
HISTOGRAM_HALF_S = 10
TOLERANCE = 0.15  # of the commonest interval
MOST_HIDDEN = 4


def candidates(signals: Floats) -> tuple[Floats, Floats]:
    """Times of the spikes of all leads, merged, and how many points of all leads each one holds."""
    leads = denoise(band_pass(signals, RATE_HZ, *BAND_HZ)).T
    marked = np.array([outliers(lead, AXES) for lead in leads])
    width = round(QRS_S * RATE_HZ)
    energy = np.sum(marked * (leads / (leads.std(axis=1, keepdims=True) + TINY)) ** 2, axis=0)
    peaks = signal.find_peaks(ndimage.gaussian_filter1d(energy, 1.5), height=TINY, distance=width)[0]
    return peaks / RATE_HZ, np.convolve(marked.sum(axis=0), np.ones(width), "same")[peaks]


def _commonest_interval(times_s: Floats, support: Floats, around_s: float) -> float:
    near = np.abs(times_s - around_s) <= HISTOGRAM_HALF_S
    intervals, weights = times_s[near] - times_s[near, None], np.minimum(support[near], support[near, None])
    counts = ndimage.gaussian_filter1d(np.histogram(intervals, INTERVAL_BINS_S, weights=weights)[0], 1.5)
    return float(INTERVAL_BINS_S[counts.argmax()] + 0.005)


def recover(times_s: Floats, support: Floats) -> Floats:
    """The histogram step. The paper only cites it; here the commonest interval nearby is the yardstick.

    Of two candidates too close to be successive beats, the one that fits it worse goes. An interval of
    a few times its length then hides beats, which are put in at even spacing.
    """
    usual = np.array([_commonest_interval(times_s, support, time_s) for time_s in times_s])
    merit = np.zeros(len(times_s))
    for index, time_s in enumerate(times_s):
        for beats in (-2, -1, 1, 2):
            fits = np.abs(times_s - time_s - beats * usual[index]) < TOLERANCE * usual[index] / 2
            merit[index] += np.sqrt(support[fits].max(initial=0) * support[index]) / abs(beats)
    kept = np.zeros(len(times_s), bool)
    for index in np.argsort(-merit, kind="stable"):
        crowded = np.abs(times_s[kept] - times_s[index]) < (1 - 2 * TOLERANCE) * usual[index]
        kept[index] = merit[index] > 0 and not crowded.any()
    beats_s = list(times_s[kept][:1])
    for (start, stop), interval in zip(pairwise(times_s[kept]), usual[kept], strict=False):
        steps = round((stop - start) / interval)
        beats_s.extend(np.linspace(start, stop, steps + 1)[1:] if 1 < steps <= MOST_HIDDEN + 1 else [stop])
    return np.array(beats_s)


def detect(separation: Separation) -> Floats:
    signals = resample(separation.residual_uv, separation.rate_hz, RATE_HZ)
    times_s, support = [], []
    for piece in pieces(len(signals), PIECE_S * RATE_HZ):
        found_s, points = candidates(signals[piece])
        times_s.append(found_s + piece.start / RATE_HZ)
        support.append(points)
    return recover(np.concatenate(times_s), np.concatenate(support))
