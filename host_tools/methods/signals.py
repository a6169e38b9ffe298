"""Filters and beat bookkeeping that several papers have in common. Time runs along axis 0."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np
from scipy import signal

from host_tools.methods.interface import Floats, Indices

TINY = 1e-12  # keeps a division finite on a flat stretch
MAINS_PROMINENCE = 1.5
SHARE_BEFORE_R = 0.35  # of an interval belongs to the beat that ends it


def resample(signals: Floats, from_hz: float, to_hz: int) -> Floats:
    ratio = Fraction(to_hz / from_hz).limit_denominator(4096)
    centred = signals - signals.mean(axis=0)
    return np.asarray(signal.resample_poly(centred, ratio.numerator, ratio.denominator, padtype="edge"))


def band_pass(signals: Floats, rate_hz: float, low_hz: float, high_hz: float, order: int = 3) -> Floats:
    """A Butterworth filter run forwards and backwards."""
    band = [low_hz, min(high_hz, 0.45 * rate_hz)]
    sections = signal.butter(order, band, "bandpass", fs=rate_hz, output="sos")
    padding = min(len(signals) - 1, round(rate_hz))
    return np.asarray(signal.sosfiltfilt(sections, signals, axis=0, padtype="even", padlen=padding))


def linear_phase(signals: Floats, taps: Floats) -> Floats:
    """Apply an odd number of symmetric taps, with the delay removed."""
    half = len(taps) // 2
    padded = np.pad(signals, ((half, half), (0, 0)), "reflect")
    return np.asarray(signal.oaconvolve(padded, taps[:, None], "valid", axes=0))


def mains(signals: Floats, rate_hz: float) -> tuple[int, float]:
    """50 or 60 Hz, whichever line stands higher over its neighbourhood on some lead, and by what factor."""
    frequencies, power = signal.welch(signals, rate_hz, nperseg=min(len(signals), 2 * int(rate_hz)), axis=0)

    def prominence(line_hz: int) -> float:
        distance_hz = np.abs(frequencies - line_hz)
        around = power[(distance_hz > 1) & (distance_hz < 6)].max(axis=0)
        return float(np.max(power[distance_hz < 0.6].max(axis=0) / (around + TINY)))

    line_hz = max((50, 60), key=prominence)
    return line_hz, prominence(line_hz)


def without_mains(signals: Floats, rate_hz: float) -> Floats:
    """For the papers that assume an amplifier free of mains. A notch rings, so it is used only if needed."""
    line_hz, prominence = mains(signals, rate_hz)
    if prominence < MAINS_PROMINENCE:
        return signals
    return np.asarray(signal.filtfilt(*signal.iirnotch(line_hz, 25, rate_hz), signals, axis=0))


def principal_component(signals: Floats) -> Floats:
    centred = signals - signals.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])


def cut(signals: Floats, marks: Indices, offsets: Indices) -> Floats:
    """A row of samples around each mark. The ends of the record are held."""
    return np.take(signals, marks[:, None] + offsets, axis=0, mode="clip")


def pieces(length: int, size: float) -> list[slice]:
    """Equal consecutive slices of about `size` samples."""
    edges = np.linspace(0, length, max(round(length / size), 1) + 1).astype(int)
    return [slice(start, stop) for start, stop in pairwise(edges)]


def beats_with_history(peaks: Indices, length: int, count: int) -> Iterator[tuple[int, Indices, Indices]]:
    """Each peak, the offsets of the samples that belong to it, and the `count` peaks before it.

    The first beats of a record, which have too few before them, borrow from those that follow.
    """
    if len(peaks) < 2:
        return
    intervals = np.diff(peaks)
    longest = 2 * np.median(intervals)
    before = np.round(SHARE_BEFORE_R * np.r_[intervals[0], intervals]).astype(int)
    after = np.r_[intervals - before[1:], intervals[-1] - before[-1]]
    for beat, peak in enumerate(peaks):
        first = max(beat - count, 0)
        others = np.delete(peaks[first : first + count + 1], beat - first)
        start, stop = -min(before[beat], peak, longest), min(after[beat], length - peak, longest)
        yield int(peak), np.arange(int(start), int(stop)), others


def regularity(beats_s: Floats, maternal_s: Floats) -> float:
    """The seconds covered by steady intervals at a fetal rate, discounted if they follow the mother.

    It lets a method choose among leads or sources without the reference marks.
    """
    if len(beats_s) < 4:
        return 0.0
    intervals = np.diff(beats_s)
    steady = (np.abs(np.diff(intervals)) < 0.06 * intervals[1:]) & (intervals[1:] < 60 / 70)
    return float(intervals[1:][steady].sum() * min(1.0, 2 * (1 - share_near(beats_s, maternal_s, 0.05))))


def share_near(times_s: Floats, others_s: Floats, tolerance_s: float) -> float:
    """The share of `times_s` that have one of the sorted `others_s` within the tolerance."""
    if not len(times_s):
        return 0.0
    first, last = np.searchsorted(others_s, [times_s - tolerance_s, times_s + tolerance_s])
    return float(np.mean(last > first))


def whiten(signals: Floats) -> Floats:
    """Uncorrelated channels of unit variance. Directions that hold nothing come out as zeros."""
    centred = signals - signals.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    real = variances > 1e-10 * variances[-1] + TINY
    return np.asarray(centred @ axes * real / np.sqrt(np.where(real, variances, 1)))
