"""Whether `quality` is a true probability: the share of beats that were right, in bands of it."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from training.signals import Floats

QUALITY_EDGES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 1)

Bands = list[list[float]]  # for each band: its beats, the sum of their quality, and how many were right


def bands_of(quality: Floats, right: NDArray[np.bool_]) -> Bands:
    band = np.searchsorted(QUALITY_EDGES[1:-1], quality, "right")
    sums = [np.bincount(band, weights, len(QUALITY_EDGES) - 1) for weights in (None, quality, right)]
    return list(np.column_stack(sums).round(4).tolist())


def calibration_table(cases: Iterable[Bands]) -> str:
    lines = ["quality         beats  mean quality   right"]
    for (low, high), (beats, quality, right) in zip(
        pairwise(QUALITY_EDGES), np.sum([*cases], 0), strict=True
    ):
        if beats:
            lines.append(f"{low:5}-{high:<5} {beats:9.0f}  {quality / beats:12.4f}  {right / beats:.4f}")
    return "\n".join(lines)
