"""Three-dimensional phase-space thresholding (2.1.1), and the parabolic QRS detector used with it."""

import numpy as np
from scipy import interpolate, ndimage, signal

from host_tools.methods.interface import Floats, Indices, Mask
from host_tools.methods.signals import TINY

MOST_ROUNDS = 20


def bridge(signals: Floats, removed: Mask) -> Floats:
    """Replace the removed samples by a cubic spline, of the kind that cannot overshoot."""
    kept = np.flatnonzero(~removed)
    bridged = signals.copy()
    if len(kept) >= 2 and removed.any():
        knots = np.flatnonzero(ndimage.binary_dilation(removed, iterations=3) & ~removed)
        knots = knots if len(knots) >= 2 else kept
        spline = interpolate.PchipInterpolator(knots, signals[knots])
        bridged[removed] = spline(np.clip(np.flatnonzero(removed), knots[0], knots[-1]))
    return bridged


def outliers(lead: Floats, axes: tuple[float, float, float]) -> Mask:
    """The samples that leave the ellipsoid, whose axes are multiples of the universal threshold."""
    universal = np.sqrt(2 * np.log(len(lead)))
    found = np.zeros(len(lead), bool)
    for _ in range(MOST_ROUNDS):
        value = bridge(lead, found)
        value -= value.mean()
        slope = np.gradient(value)
        bend = np.gradient(slope)
        angle = np.arctan2(value @ bend, value @ value)
        cosine, sine = np.cos(angle), np.sin(angle)
        rotated = (cosine * value + sine * bend, slope, cosine * bend - sine * value)
        radius = sum((x / (a * universal * x.std() + TINY)) ** 2 for x, a in zip(rotated, axes, strict=True))
        new = (radius > 1) & ~found
        if not new.any():
            break
        found |= new
    return found


def parabolic_peaks(lead: Floats, rate_hz: int, width_s: float, refractory_s: float) -> Indices:
    """Where a parabola fitted over `width_s` is both high and sharply bent back towards zero."""
    window = 2 * round(width_s * rate_hz / 2) + 1
    score = -signal.savgol_filter(lead, window, 2) * signal.savgol_filter(lead, window, 2, deriv=2)
    peaks = signal.find_peaks(score, height=TINY, distance=round(refractory_s * rate_hz))[0]
    if not len(peaks):
        return np.empty(0, np.intp)
    highest = ndimage.maximum_filter1d(score, round(4 * refractory_s * rate_hz))[peaks]
    return np.asarray(peaks[score[peaks] > 0.3 * ndimage.median_filter(highest, 17, mode="mirror")])
