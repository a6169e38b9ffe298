"""Biopac's AcqKnowledge files."""

from collections.abc import Sequence
from pathlib import Path

import bioread
import numpy as np

from hal.recordings.recording import (
    PIECE_VALUES,
    Channel,
    Pieces,
    Recording,
    check_channel_count,
    check_packing,
    check_whole_size,
    read_as,
)


def open_biopac(path: Path) -> Recording:
    with read_as("a Biopac file"), path.open("rb") as file:
        listed = bioread.read_headers(file).channels
        check_channel_count(len(listed))
        check_whole_size(size_bytes := sum(channel.point_count * channel.sample_size for channel in listed))
        check_packing(size_bytes, path.stat().st_size)
        file.seek(0)
        signals = bioread.read(file).channels
        counts = [np.asarray(signal.raw_data)[: signal.point_count] for signal in signals]

    def read(chosen: Sequence[int]) -> Pieces:
        frames, size = min(len(counts[channel]) for channel in chosen), PIECE_VALUES // len(chosen)
        gains = np.array([signals[channel].raw_scale_factor for channel in chosen], float)
        offsets = np.array([signals[channel].raw_offset for channel in chosen], float)
        for start in range(0, frames, size):
            piece = np.column_stack(
                [counts[channel][start : min(start + size, frames)] for channel in chosen]
            )
            yield piece * gains + offsets

    channels = tuple(
        Channel(s.name or str(n), s.units, s.samples_per_second) for n, s in enumerate(signals, 1)
    )
    return Recording(channels, read, len(counts[0]), notes=["format: Biopac AcqKnowledge"])
