"""Merge fQRS (2.4): a vote among lists of proposed beats."""

import numpy as np
from scipy import ndimage, signal

from host_tools.methods.interface import Floats
from host_tools.methods.xuwilson.rules import correct

BINS_PER_S = 1000
GAUSSIAN_S = 0.015
CLEARED_S = 0.27
KEPT_SHARE = 0.5

Ballot = tuple[Floats, Floats]  # times, and a confidence for each


def merge(ballots: list[Ballot], duration_s: float) -> Floats:
    votes = np.zeros(round(duration_s * BINS_PER_S) + 1)
    for times_s, confidences in ballots:
        np.add.at(votes, np.round(times_s * BINS_PER_S).astype(int), confidences)
    if not votes.any():
        return np.empty(0)
    votes = ndimage.gaussian_filter1d(votes, GAUSSIAN_S * BINS_PER_S)
    # With a distance, find_peaks takes the tallest first and clears its surroundings, as the paper does.
    peaks = signal.find_peaks(votes, KEPT_SHARE * votes.max(), distance=CLEARED_S * BINS_PER_S)[0]
    return correct(peaks / BINS_PER_S)
