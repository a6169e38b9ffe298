"""The PCA clustering fetal detector (2.4)."""

import numpy as np
from scipy import signal
from scipy.cluster.vq import kmeans, vq

from host_tools.methods.interface import Floats, Indices, Separation
from host_tools.methods.signals import TINY, cut
from host_tools.methods.xuwilson.merge import Ballot, merge
from host_tools.methods.xuwilson.rules import by_minute

PLAUSIBLE_BPM = (100, 200)
SNIPPET_S = 0.1
COMPONENTS = 3
CLUSTERS = 2
FEWEST_SNIPPETS = 6


def _crossings(channel: Floats, rate_hz: int) -> tuple[float, Indices]:
    """The spread of intervals and the peaks, for the threshold and polarity that make it least."""
    best = (np.inf, np.empty(0, np.intp))
    fewest, most = (round(bpm * len(channel) / rate_hz / 60) for bpm in PLAUSIBLE_BPM)
    for upright in (channel, -channel):
        peaks = signal.find_peaks(upright, distance=round(SNIPPET_S * rate_hz))[0]
        by_height = peaks[np.argsort(-upright[peaks])]
        for count in range(max(fewest, FEWEST_SNIPPETS), min(most, len(peaks)) + 1):
            above = np.sort(by_height[:count])
            spread = np.diff(above).std() / rate_hz
            if spread < best[0]:
                best = (spread, above)
    return best


def _ballot(channel: Floats, rate_hz: int) -> Ballot:
    spread_s, peaks = _crossings(channel, rate_hz)
    if not len(peaks):
        return np.empty(0), np.empty(0)
    half = round(SNIPPET_S * rate_hz / 2)
    snippets = cut(channel, peaks, np.arange(-half, half))
    size = np.median(np.linalg.norm(snippets, axis=1)) + TINY
    left, singular, _ = np.linalg.svd(snippets - snippets.mean(axis=0), full_matrices=False)
    points = left[:, :COMPONENTS] * singular[:COMPONENTS] / size
    centres = kmeans(points, CLUSTERS, iter=3, seed=0)[0]
    labels, distances = vq(points, centres)
    density = np.bincount(labels) ** 2 / (np.bincount(labels, distances) + 0.05 * len(points))
    distances = np.linalg.norm(points - centres[density.argmax()], axis=1)
    # The inverse distance is capped, or one lucky snippet would set the vote's 50 % limit alone.
    return peaks / rate_hz, 1 / np.maximum(distances, np.quantile(distances, 0.75) + TINY) / (spread_s + 0.01)


def find(signals: Floats, rate_hz: int) -> Floats:
    return merge([_ballot(channel, rate_hz) for channel in signals.T], len(signals) / rate_hz)


def detect(separation: Separation) -> Floats:
    return by_minute(separation, find)
