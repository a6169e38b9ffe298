"""Stacking a channel's maternal beats into a matrix, cleaning it, and laying it out again (2.3)."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.signals import band_pass, cut, pieces, resample, without_mains
from host_tools.methods.xuwilson.maternal import maternal_peaks

RATE_HZ = 1000
BAND_HZ = (2, 50)
RECORD_S = 60  # the paper's records; a longer one is taken a minute at a time
BEFORE, AFTER = 0.35, 0.75  # of the median interval
FEWEST_BEATS = 5

Cleaner = Callable[[Floats], Floats]  # beats x samples -> the same without the mother


def attenuate(signals: Floats, peaks: Indices, rate_hz: int, clean: Cleaner) -> Floats:
    residual = signals.copy()
    if len(peaks) < FEWEST_BEATS:
        return residual
    for beats in pieces(len(peaks), len(peaks) * RECORD_S * rate_hz / len(signals)):
        marks, interval = peaks[beats], np.median(np.diff(peaks))
        if len(marks) >= FEWEST_BEATS:
            interval = np.median(np.diff(marks))
        offsets = np.arange(-round(BEFORE * interval), round(AFTER * interval))
        samples = marks[:, None] + offsets
        inside = (samples >= 0) & (samples < len(signals))
        for lead in range(signals.shape[1]):
            # Where windows overlap the later one stands, since it holds the P wave.
            for row, at, real in zip(
                clean(cut(signals[:, lead], marks, offsets)), samples, inside, strict=True
            ):
                residual[at[real], lead] = row[real]
    smoothing = signal.butter(4, 80, fs=rate_hz, output="sos")
    return np.asarray(signal.sosfiltfilt(smoothing, residual, axis=0))


def separate(microvolts: Floats, rate_hz: float, clean: Cleaner) -> Separation:
    signals = without_mains(band_pass(resample(microvolts, rate_hz, RATE_HZ), RATE_HZ, *BAND_HZ), RATE_HZ)
    peaks = np.concatenate(
        [
            minute.start + maternal_peaks(signals[minute], RATE_HZ)
            for minute in pieces(len(signals), RECORD_S * RATE_HZ)
        ]
    )
    peaks = peaks[np.diff(peaks, prepend=-RATE_HZ) > 0.2 * RATE_HZ]
    return Separation(RATE_HZ, signals, attenuate(signals, peaks, RATE_HZ, clean), peaks / RATE_HZ)
