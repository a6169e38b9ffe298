"""What surrounds every canceller of the paper: its filters (4.2) and its QRS detector (2.1.1, 4.3)."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal

from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.signals import (
    TINY,
    band_pass,
    linear_phase,
    mains,
    principal_component,
    regularity,
    resample,
)

RATE_HZ = 1000
TAPS = 1001  # the paper's 1000, made odd as a linear-phase high-pass requires
THRESHOLD_SHARE = 0.6
FIRST_WINDOW_S = 2
MATERNAL_BAND_HZ = (5, 20)
MATERNAL_REFRACTORY_S = 0.35
FETAL_REFRACTORY_S = 0.25

Estimator = Callable[[Floats, Indices], Floats]  # leads and maternal peaks -> the maternal ECG


def preprocess(microvolts: Floats, rate_hz: float) -> Floats:
    signals = resample(microvolts, rate_hz, RATE_HZ)
    line_hz, _ = mains(signals, RATE_HZ)
    for cutoff_hz, kind in ((1.5, "highpass"), ([line_hz - 1, line_hz + 1], "bandstop"), (70, "lowpass")):
        # A Hamming window of this length would leave a tenth of the mains in so narrow a notch.
        taps = signal.firwin(TAPS, cutoff_hz, pass_zero=kind, window=("kaiser", 2.5), fs=RATE_HZ)
        signals = linear_phase(signals, taps)
    return signals


def threshold_peaks(component: Floats, rate_hz: int, refractory_s: float) -> Indices:
    """Extrema above the Kalman threshold of equations 1 to 4.

    That filter has no process noise, so its state is the mean of the instantaneous thresholds so far,
    each weighted by the reciprocal of its variance. It is computed so, from one beat to the next.
    """
    height = np.abs(component)
    refractory, stride = round(refractory_s * rate_hz), FIRST_WINDOW_S * rate_hz
    extrema = signal.find_peaks(height, distance=refractory)[0]
    energy = np.r_[0, np.cumsum(component**2)]
    least_variance = 0.01 * component.var() + TINY  # or a flat stretch would outweigh all else
    weight = 1 / max(height[:stride].var(), least_variance)
    total = weight * THRESHOLD_SHARE * height[:stride].max()
    peaks: list[int] = []
    now, interval = 0, stride
    for extremum in extrema:
        times = np.arange(max(now, interval), extremum + 1)
        if len(times):
            recent = height[times[0] - interval : extremum + 1]
            highest = ndimage.maximum_filter1d(recent, interval + 1, origin=interval // 2)[interval:]
            variance = np.maximum((energy[times + 1] - energy[times - interval]) / interval, least_variance)
            total += np.sum(THRESHOLD_SHARE * highest / variance)
            weight += np.sum(1 / variance)
        now = extremum + 1
        if height[extremum] > total / weight:
            interval = min(extremum - peaks[-1], stride) if peaks else stride
            peaks.append(extremum)
    return np.array(peaks, np.intp)


def maternal_peaks(signals: Floats) -> Indices:
    # The paper takes the whole band, where a fetal QRS as tall as the mother's passes for hers.
    component = principal_component(band_pass(signals, RATE_HZ, *MATERNAL_BAND_HZ))
    peaks = threshold_peaks(component, RATE_HZ, MATERNAL_REFRACTORY_S)
    if not len(peaks):
        return peaks
    # Where R and S are of a size the extremum hops between them; keep to the commoner one.
    upright = component * (1 if np.median(component[peaks]) > 0 else -1)
    near = np.clip(peaks[:, None] + np.arange(-60, 61), 0, len(component) - 1)
    return np.asarray(near[np.arange(len(peaks)), upright[near].argmax(axis=1)])


def separate(microvolts: Floats, rate_hz: float, estimate: Estimator) -> Separation:
    signals = preprocess(microvolts, rate_hz)
    peaks = maternal_peaks(signals)
    return Separation(RATE_HZ, signals, signals - estimate(signals, peaks), peaks / RATE_HZ)


def filter_only(microvolts: Floats, rate_hz: float) -> Separation:
    """The input of ICA, which cancels nothing beforehand."""
    return separate(microvolts, rate_hz, lambda signals, _: np.zeros_like(signals))


def detect(separation: Separation) -> Floats:
    """On the first principal component, as the paper does after WAMES."""
    component = principal_component(separation.residual_uv)
    return threshold_peaks(component, separation.rate_hz, FETAL_REFRACTORY_S) / separation.rate_hz


def detect_on_steadiest(separation: Separation) -> Floats:
    """On each lead alone, keeping the steadiest rhythm. The paper names no lead for its other cancellers."""
    rate_hz = separation.rate_hz
    found = (
        threshold_peaks(lead, rate_hz, FETAL_REFRACTORY_S) / rate_hz for lead in separation.residual_uv.T
    )
    return max(found, key=lambda beats_s: regularity(beats_s, separation.maternal_s))
