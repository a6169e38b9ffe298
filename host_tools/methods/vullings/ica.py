"""Fetal beats by ICA (3.4): JADE on half-overlapping windows, and the choice of the fetal source."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from host_tools.methods.interface import Floats, Separation
from host_tools.methods.signals import pieces, regularity
from host_tools.methods.vullings.chain import FETAL_REFRACTORY_S, threshold_peaks
from host_tools.methods.vullings.jade import jade

WINDOWS_S = (4, 8, 16, 2)  # the later ones are tried where no source has a fetal rhythm
CHOICE_S = 10
STEADY_SHARE = 0.7


def windowed_sources(signals: Floats, window: int) -> Floats:
    """Each window's sources take the order and signs that best continue those of the one before."""
    half = window // 2
    sources = np.zeros_like(signals)
    for start in range(0, max(len(signals) - window, 0) + 1, half):
        stop = start + window if start + window + half <= len(signals) else len(signals)
        found = jade(signals[start:stop])
        if start:
            earlier = sources[start : start + half]
            correlation = earlier.T @ found[:half]
            rows, order = linear_sum_assignment(np.abs(correlation), maximize=True)
            found = found[:, order] * np.where(correlation[rows, order] < 0, -1, 1)
            fade = np.linspace(0, 1, half)[:, None]
            found[:half] = fade * found[:half] + (1 - fade) * earlier
        sources[start:stop] = found
    return sources


def detect(separation: Separation) -> Floats:
    rate_hz = separation.rate_hz
    stretches = pieces(len(separation.residual_uv), CHOICE_S * rate_hz)
    chosen, steady_shares = [np.empty(0)] * len(stretches), np.zeros(len(stretches))
    for window_s in WINDOWS_S:
        for source in windowed_sources(separation.residual_uv, window_s * rate_hz).T:
            peaks = threshold_peaks(source, rate_hz, FETAL_REFRACTORY_S)
            for index, stretch in enumerate(stretches):
                beats_s = peaks[(peaks >= stretch.start) & (peaks < stretch.stop)] / rate_hz
                share = regularity(beats_s, separation.maternal_s) * rate_hz / (stretch.stop - stretch.start)
                if share > steady_shares[index]:
                    chosen[index], steady_shares[index] = beats_s, share
        if steady_shares.min() >= STEADY_SHARE:
            break
    beats_s = np.concatenate(chosen)
    return beats_s[np.diff(beats_s, prepend=-1) > FETAL_REFRACTORY_S / 2]  # one beat, seen from both sides
