"""Maternal QRS detection (2.3): rank the channels, detect on each, and trust those that agree."""

import numpy as np
from scipy import signal, stats

from host_tools.methods.interface import Floats, Indices
from host_tools.methods.signals import band_pass, pieces

BAND_HZ = (5, 22)
DETREND_S = 0.5
PLAUSIBLE_BPM = (30, 132)
AGREEMENT_BPM = 1
RANK_WEIGHTS = (3, 2, 1)
# Each round is (pieces per minute that get a threshold of their own, threshold over the usual peak).
ROUNDS = ((1, 0.6), (10, 0.6), (10, 0.5), (10, 0.4))
LONG_INTERVAL = 1.5  # of the median


def _ranking(channels: Floats, rate_hz: int) -> Indices:
    frequencies, power = signal.periodogram(channels, rate_hz, axis=0)
    spectrum = power[(frequencies >= 5) & (frequencies <= 25)].sum(axis=0)
    envelope = np.mean(np.abs(signal.hilbert(channels, axis=0)) ** 2, axis=0)
    ranks = stats.rankdata([-spectrum, -envelope, channels.std(axis=0)], axis=1)
    return np.argsort(RANK_WEIGHTS @ ranks, kind="stable")


def _usual_height(channel: Floats, rate_hz: int) -> float:
    """The usual height of a beat. The record's one highest sample would be an artefact's."""
    return float(np.median([channel[piece].max() for piece in pieces(len(channel), 1.5 * rate_hz)]))


def _peaks(channel: Floats, rate_hz: int, pieces_per_minute: int, share: float) -> Indices:
    threshold = np.empty_like(channel)
    for piece in pieces(len(channel), 60 * rate_hz / pieces_per_minute):
        threshold[piece] = share * _usual_height(channel[piece], rate_hz)
    return np.asarray(signal.find_peaks(channel, threshold, distance=round(0.36 * rate_hz))[0])


def _search_long_intervals(channel: Floats, peaks: Indices) -> Indices:
    if len(peaks) < 3:
        return peaks
    usual = np.median(np.diff(peaks))
    missed = []
    for index in np.flatnonzero(np.diff(peaks) > LONG_INTERVAL * usual):
        beats = round((peaks[index + 1] - peaks[index]) / usual)
        for expected in np.linspace(peaks[index], peaks[index + 1], beats + 1)[1:-1]:
            start = round(expected - usual / 4)
            missed.append(start + channel[start : round(expected + usual / 4)].argmax())
    return np.sort(np.r_[peaks, missed]).astype(np.intp)


def maternal_peaks(signals: Floats, rate_hz: int) -> Indices:
    narrow = band_pass(signals, rate_hz, *BAND_HZ)  # or T waves and a tall fetal QRS pass the threshold
    channels = np.concatenate(
        [signal.detrend(narrow[piece], axis=0) for piece in pieces(len(signals), DETREND_S * rate_hz)]
    )
    order = _ranking(channels, rate_hz)
    signs = [1 if _usual_height(x, rate_hz) >= _usual_height(-x, rate_hz) else -1 for x in channels.T]
    channels *= signs
    chosen = None
    for pieces_per_minute, share in ROUNDS:
        found = [_peaks(channel, rate_hz, pieces_per_minute, share) for channel in channels.T]
        bpm = np.array([len(peaks) for peaks in found]) * 60 * rate_hz / len(signals)
        confirmed = (np.abs(bpm - bpm[:, None]) <= AGREEMENT_BPM).sum(axis=1) >= min(2, len(bpm))
        selected = confirmed & (bpm >= PLAUSIBLE_BPM[0]) & (bpm <= PLAUSIBLE_BPM[1])
        if selected.any():
            chosen = order[selected[order]][0]
            break
    chosen = order[0] if chosen is None else chosen
    peaks = _search_long_intervals(channels[:, chosen], found[chosen])
    reach = round(0.02 * rate_hz)
    near = np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, len(signals) - 1)
    return np.unique(near[np.arange(len(peaks)), (signs[chosen] * signals[near, chosen]).argmax(axis=1)])
