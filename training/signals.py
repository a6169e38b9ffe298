"""Small tools for signals in microvolts, frames x leads, at 500 Hz."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT, FULL_SCALE_COUNTS, MISSING_COUNTS
from kernels.ring import RATE_HZ

Floats = NDArray[np.float64]

QRS_BAND = signal.butter(3, [10, 70], "bandpass", fs=RATE_HZ, output="sos")


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def resampled(x: Floats, from_hz: float, to_hz: float = RATE_HZ) -> Floats:
    return np.asarray(signal.resample_poly(x - x[0], round(to_hz), round(from_hz), axis=0))


def qrs_band(x: Floats) -> Floats:
    return np.asarray(signal.sosfiltfilt(QRS_BAND, x, axis=0))


def low_passed(x: Floats, corner_hz: float, order: int = 4) -> Floats:
    return np.asarray(
        signal.sosfiltfilt(signal.butter(order, corner_hz, fs=RATE_HZ, output="sos"), x, axis=0)
    )


def filled(x: Floats) -> Floats:
    """With straight lines across missing samples."""
    frames, known = np.arange(len(x)), np.isfinite(x)
    leads = [
        np.interp(frames, frames[ok], lead[ok]) for lead, ok in zip(x.T, known.T, strict=True) if ok.any()
    ]
    return np.column_stack(leads or [np.zeros(len(x))])


def piece(rng: Generator, x: Floats, frames: int) -> Floats:
    """A random stretch, or all of it if it is shorter."""
    start = rng.integers(max(len(x) - frames, 0) + 1)
    return x[start : start + frames]


def as_counts(microvolts: Floats) -> NDArray[np.int32]:
    counts = np.clip(microvolts / DEFAULT_MICROVOLTS_PER_COUNT, -FULL_SCALE_COUNTS, FULL_SCALE_COUNTS)
    return np.ascontiguousarray(np.nan_to_num(counts.round(), nan=MISSING_COUNTS), np.int32)
