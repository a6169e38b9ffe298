"""Streaming conversion between any two rates, with no delay and with missing samples kept missing."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hal.adc import NATIVE_RATES_HZ
from hal.recordings.recording import Floats, Pieces, in_pieces_of

ZERO_CROSSINGS = 10  # of the sinc, on each side
KAISER_BETA = 7.0
PHASES = 2048
OUTPUTS_AT_ONCE = 512


def native_rate_for(rate_hz: float) -> int:
    """The ECG has nothing above 200 Hz, so other rates go to the nearer of 500 and 1000 Hz."""
    if rate_hz in NATIVE_RATES_HZ:
        return int(rate_hz)
    return 500 if rate_hz < 750 else 1000


def _kernels(step: float) -> Floats:
    """Phases x taps. Each row sums to one, so that an offset leaves no ripple."""
    stretch = max(step, 1.0)
    half = math.ceil(ZERO_CROSSINGS * stretch)
    distance = np.arange(1 - half, half + 1) - np.arange(PHASES + 1)[:, None] / PHASES
    window = np.i0(KAISER_BETA * np.sqrt(1 - (distance / half) ** 2))
    kernels = np.sinc(0.9 * distance / stretch) * window
    return np.asarray(kernels / kernels.sum(axis=1, keepdims=True))


def bridged(frames: Floats) -> Floats:
    """A copy with straight lines across missing samples."""
    frames = frames.copy()
    for column in frames.T:
        if (holes := ~np.isfinite(column)).any():
            known = np.flatnonzero(~holes)
            column[holes] = np.interp(np.flatnonzero(holes), known, column[known]) if known.size else 0
    return frames


def resampled(pieces: Iterable[Floats], from_hz: float, to_hz: float) -> Pieces:
    if from_hz == to_hz:
        yield from pieces
        return
    step = from_hz / to_hz
    kernels = _kernels(step)
    half = kernels.shape[1] // 2
    held: Floats | None = None
    held_from, produced, seen = -half, 0, 0  # `held` starts at input frame `held_from`

    def convert(frames: Floats, end: int) -> Pieces:
        windows = sliding_window_view(bridged(frames), 2 * half, axis=0)
        for start in range(produced, end, OUTPUTS_AT_ONCE):
            position = np.arange(start, min(start + OUTPUTS_AT_ONCE, end)) * step
            before = np.floor(position).astype(int)
            weights = kernels[np.rint((position - before) * PHASES).astype(int)]
            output = (windows[before + 1 - half - held_from] @ weights[:, :, None])[:, :, 0]
            output[~np.isfinite(frames[np.rint(position).astype(int) - held_from])] = np.nan
            yield output

    for piece in in_pieces_of(max(math.ceil(from_hz), 2 * half), pieces):
        held = np.concatenate([np.repeat(piece[:1], half, axis=0) if held is None else held, piece])
        seen += len(piece)
        if (end := math.ceil((seen - half - 1) / step)) > produced:
            yield from convert(held, end)
            produced, keep_from = end, math.floor(end * step) - half
            held, held_from = held[keep_from - held_from :], keep_from
    if held is not None:
        yield from convert(
            np.concatenate([held, np.repeat(held[-1:], half + 1, axis=0)]), math.ceil(seen / step)
        )
