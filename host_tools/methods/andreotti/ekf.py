"""The maternal ECG of one lead by Sameni's extended Kalman filter, on a model made every 30 s."""

from collections.abc import Iterator

import numpy as np

from host_tools.methods.andreotti.fitting import BINS, PHASES, fit
from host_tools.methods.andreotti.kalman import track
from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.kotas.marks import maternal_marks
from host_tools.methods.signals import TINY, band_pass, pieces, resample, without_mains

RATE_HZ = 500
BAND_HZ = (3, 90)
EPOCH_S = 30
KERNELS = 10
# The paper gives no covariances. These are standard deviations of the process noise.
HEIGHT_NOISE = 0.1  # of each kernel's height
SHAPE_NOISE = 0.1  # of its width, for both its width and its position
AMPLITUDE_NOISE = 0.02  # of the observation noise


def preprocess(microvolts: Floats, rate_hz: float) -> tuple[Floats, Indices]:
    signals = without_mains(band_pass(resample(microvolts, rate_hz, RATE_HZ), RATE_HZ, *BAND_HZ), RATE_HZ)
    return signals, maternal_marks(signals, RATE_HZ)


def unwrapped_phase(peaks: Indices, length: int) -> Floats:
    """A whole number of turns at each R peak, and linear between them."""
    marks = np.r_[peaks[0] - 4 * (peaks[1] - peaks[0]), peaks, peaks[-1] + 4 * (peaks[-1] - peaks[-2])]
    turns = np.r_[-4, np.arange(len(peaks)), len(peaks) + 3]
    return np.asarray(2 * np.pi * np.interp(np.arange(length), marks, turns))


def _wrap(phase: Floats) -> Floats:
    return np.asarray((phase + np.pi) % (2 * np.pi) - np.pi)


def average_beat(lead: Floats, phase: Floats) -> Floats:
    """The mean over 300 bins of phase, measured from the level between beats."""
    bins = np.minimum(((_wrap(phase) + np.pi) / (2 * np.pi) * BINS).astype(int), BINS - 1)
    counts = np.bincount(bins, minlength=BINS)
    seen = counts > 0
    template = np.interp(PHASES, PHASES[seen], np.bincount(bins, lead, BINS)[seen] / counts[seen])
    return np.asarray(template - np.mean(np.r_[template[: BINS // 20], template[-BINS // 20 :]]))


def epochs(signals: Floats, peaks: Indices) -> Iterator[tuple[slice, int, Floats]]:
    """Each epoch of each lead, with its phase. Nothing if there is no rhythm to model."""
    if len(peaks) >= 3:
        phase = unwrapped_phase(peaks, len(signals))
        for epoch in pieces(len(signals), EPOCH_S * RATE_HZ):
            for lead in range(signals.shape[1]):
                yield epoch, lead, phase[epoch]


def cancel(microvolts: Floats, rate_hz: float, fitting: str = "SWTF2", kernels: int = KERNELS) -> Separation:
    signals, peaks = preprocess(microvolts, rate_hz)
    residual = signals.copy()
    for epoch, lead, phase in epochs(signals, peaks):
        observed = np.ascontiguousarray(signals[epoch, lead])
        template = average_beat(observed, phase)
        noise = np.std(observed - np.interp(_wrap(phase), PHASES, template)) + TINY
        residual[epoch, lead] -= track(
            observed,
            phase,
            fit(template, kernels, fitting),
            HEIGHT_NOISE,
            SHAPE_NOISE,
            AMPLITUDE_NOISE * noise,
            noise,
        )
    return Separation(RATE_HZ, signals, residual, peaks / RATE_HZ)
