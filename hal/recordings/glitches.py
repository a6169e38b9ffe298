"""Lone samples far beyond all the rest, such as the row of zeros that starts a board's export."""

import numpy as np

from hal.recordings.recording import Floats, Pieces
from hal.recordings.resampling import bridged

GLITCH_RANGES = 10  # how far beyond the usual range, in multiples of it


def limited(frames: Floats) -> Floats:
    """For measuring a lead, which one glitch would otherwise dominate."""
    low, high = np.percentile(bridged(frames), [1, 99], axis=0)
    reach = np.where(high > low, GLITCH_RANGES * (high - low), np.inf)
    return np.asarray(np.clip(frames, low - reach, high + reach))


def with_sound_start(pieces: Pieces) -> Pieces:
    """A glitch in the first frame becomes a missing sample: the filters would start from it, and ring."""
    for piece in pieces:
        if len(piece):
            piece = np.where(np.isfinite(piece), piece, np.nan)
            piece[0, piece[0] != limited(piece)[0]] = np.nan
            yield piece
            break
    yield from pieces
