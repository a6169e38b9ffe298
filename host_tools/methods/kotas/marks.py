"""Blocks B1 and B2: the linear filter, and maternal fiducial marks."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from host_tools.methods.interface import Floats, Indices
from host_tools.methods.signals import (
    band_pass,
    cut,
    linear_phase,
    principal_component,
    resample,
    without_mains,
)

RATE_HZ = 400
HIGH_PASS_HZ = 2
THRESHOLD_SHARE = 0.3


def preprocess(microvolts: Floats, rate_hz: float) -> Floats:
    taps = signal.firwin(3 * RATE_HZ + 1, HIGH_PASS_HZ, pass_zero="highpass", fs=RATE_HZ)
    return without_mains(linear_phase(resample(microvolts, rate_hz, RATE_HZ), taps), RATE_HZ)


def synchronise(lead: Floats, marks: Indices, half_width: int, reach: int) -> Indices:
    """Move each mark to where its complex best correlates with the median one, whose peak it then marks."""
    offsets = np.arange(-half_width, half_width + 1)
    for _ in range(2 if len(marks) else 0):
        marks = marks + offsets[np.abs(np.median(cut(lead, marks, offsets), axis=0)).argmax()]
        template = np.median(cut(lead, marks, offsets), axis=0)
        wider = cut(lead, marks, np.arange(-half_width - reach, half_width + reach + 1))
        correlation = sliding_window_view(wider, len(offsets), axis=1) @ (template - template.mean())
        marks = marks + correlation.argmax(axis=1) - reach
    return np.unique(marks[(marks >= 0) & (marks < len(lead))])


def maternal_marks(signals: Floats, rate_hz: int) -> Indices:
    """After Hamilton and Tompkins: band-pass, slope, square, integrate, threshold on the median peak."""
    narrow = band_pass(signals, rate_hz, 5, 15)
    energy = ndimage.uniform_filter1d((np.gradient(narrow, axis=0) ** 2).sum(axis=1), round(0.12 * rate_hz))
    peaks = signal.find_peaks(energy, distance=round(0.33 * rate_hz))[0]
    if not len(peaks):
        return np.empty(0, np.intp)
    highest = ndimage.maximum_filter1d(energy, round(1.5 * rate_hz))[peaks]
    peaks = peaks[energy[peaks] > THRESHOLD_SHARE * ndimage.median_filter(highest, 17, mode="mirror")]
    lead = principal_component(band_pass(signals, rate_hz, 5, 45))
    return synchronise(lead, peaks, round(0.06 * rate_hz), round(0.04 * rate_hz))
