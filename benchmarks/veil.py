"""A real recording made faint: hiss over the fetus, and a mother who still stands out of it."""

import numpy as np
from scipy import signal

from hal.simulator.noise import HISS_BAND_HZ, QRS_BAND_HZ
from host_tools.results.ctg.series import Floats

FETAL_REACH_S, MATERNAL_REACH_S = 0.04, 0.15  # each way from the R peak
MOTHER_TIMES_FETUS = 8


def _filtered(samples: Floats, band_hz: tuple[float, float], order: int, rate_hz: int) -> Floats:
    return signal.sosfilt(
        signal.butter(order, band_hz, "bandpass", fs=rate_hz, output="sos"), samples, axis=0
    )


def _around(times_s: Floats, reach_s: float, rate_hz: int, length: int) -> np.ndarray:
    """Beats x frames, for the beats that lie wholly within the signal."""
    reach = round(reach_s * rate_hz)
    frames = np.rint(times_s * rate_hz).astype(int)[:, None] + np.arange(-reach, reach + 1)
    return frames[(frames[:, 0] >= 0) & (frames[:, -1] < length)]


def veiled(samples: Floats, rate_hz: int, fetal_s: Floats, maternal_s: Floats, share: float) -> Floats:
    """The hiss's RMS in the QRS band is `share` of the fetal peak to peak there, over all leads."""
    in_band = _filtered(samples, QRS_BAND_HZ, 3, rate_hz)
    fetal, maternal = (
        _around(times_s, reach_s, rate_hz, len(samples))
        for times_s, reach_s in ((fetal_s, FETAL_REACH_S), (maternal_s, MATERNAL_REACH_S))
    )
    fetal_height, maternal_height = (
        np.linalg.norm(np.ptp(np.median(in_band[frames], axis=0), axis=0)) / np.sqrt(samples.shape[1])
        for frames in (fetal, maternal)
    )
    her_beat = signal.detrend(np.median(samples[maternal], axis=0), axis=0)
    her_beat *= signal.windows.tukey(len(her_beat))[:, None]
    hiss = _filtered(np.random.default_rng(0).standard_normal(samples.shape), HISS_BAND_HZ, 1, rate_hz)
    total = samples + hiss * share * fetal_height / _filtered(hiss, QRS_BAND_HZ, 3, rate_hz).std()
    np.add.at(total, maternal, max(MOTHER_TIMES_FETUS * fetal_height / maternal_height - 1, 0) * her_beat)
    return total
