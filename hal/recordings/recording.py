"""What every file format is reduced to, and the limits on all of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from hal.adc import SourceError

Sample = TypeVar("Sample", np.float64, np.int32)
Floats = NDArray[np.float64]
Pieces = Iterator[Floats]  # consecutive frames x channels, NaN where a sample is missing

MAX_CHANNELS = 1024
MAX_FILE_BYTES = 256 * 2**30
MAX_WHOLE_BYTES = 2 * 2**30  # for what cannot be read in pieces
MAX_DURATION_S = 31 * 86400
MAX_GAP_S = 86400
RATE_LIMITS_HZ = (200, 32000)
COMMON_RATES_HZ = (200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000, 2048, 4000, 4096, 8000, 16000)
PIECE_VALUES = 2**17  # how many samples, over all channels, a reader holds at once


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str = ""
    rate_hz: float | None = None  # None if the file does not say


@dataclass(frozen=True)
class Recording:
    channels: tuple[Channel, ...]
    read: Callable[[Sequence[int]], Pieces]  # the given channels, which share a rate, from the start
    frames: int  # of the first channel; an estimate for text
    started_at: datetime | None = None
    exact_microvolts_per_count: float | None = None  # set if it holds a patch's own counts
    warnings: list[str] = field(default_factory=list)  # reading may add to them


def warn(warnings: list[str], text: str) -> None:
    if text not in warnings:
        warnings.append(text)


def check_channel_count(count: int) -> None:
    if count < 1:
        raise SourceError("it holds no signals")
    if count > MAX_CHANNELS:
        raise SourceError(
            f"it has {count} channels, and the limit is {MAX_CHANNELS}. Export only the leads, a column each."
        )


def missing(frames: int, channels: int) -> Pieces:
    """A gap, in pieces of bounded size."""
    size = max(1, PIECE_VALUES // channels)
    for start in range(0, frames, size):
        yield np.full((min(size, frames - start), channels), np.nan)


def in_pieces_of(size: int, pieces: Iterable[NDArray[Sample]]) -> Iterator[NDArray[Sample]]:
    """The same frames, `size` at a time but for the last."""
    held: list[NDArray[Sample]] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece)
        if count >= size:
            joined, whole = np.concatenate(held), count - count % size
            yield from (joined[start : start + size] for start in range(0, whole, size))
            held, count = [joined[whole:]], count - whole
    if count:
        yield np.concatenate(held)


def little_endian_24(raw: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Signed 24-bit values from the last axis, three bytes each."""
    padded = np.zeros((*raw.shape[:-1], raw.shape[-1] // 3, 4), np.uint8)
    padded[..., 1:] = raw.reshape(*padded.shape[:-1], 3)
    return np.asarray(padded.view("<i4")[..., 0] >> 8)
