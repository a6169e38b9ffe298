"""The patch's raw recording: its blocks exactly as they came, with gaps, lead-off flags and timestamps."""

from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path
from typing import Any, BinaryIO

import msgpack
import numpy as np

from hal.adc import MAX_LEADS, MISSING_COUNTS, NATIVE_RATES_HZ, AdcInfo, Block, SourceError
from hal.counts import pack_counts, unpack_counts
from hal.framing import Deframer, frame

SUFFIX = ".fpraw"
MAGIC = "fetalpatch raw"
FORMAT_VERSION = 1
MAX_FRAME_BYTES = 1 << 22
READ_BYTES = 1 << 16


def encode_header(info: AdcInfo) -> bytes:
    return frame(msgpack.packb([MAGIC, FORMAT_VERSION, *astuple(info)]))


def encode_block(block: Block, first_frame: int) -> bytes:
    """`first_frame` counts lost frames too, so a damaged stretch of the file becomes a gap."""
    wide = bool((block.samples == MISSING_COUNTS).any())
    samples = block.samples.astype("<i4").tobytes() if wide else pack_counts(block.samples)
    return frame(msgpack.packb([first_frame, block.lead_off, block.monotonic_s, wide, samples]))


class RawRecording:
    """Replays a raw recording as an `Adc`. A file that a power cut left unfinished plays as far as it goes."""

    def __init__(self, path: Path | str) -> None:
        self._path = Path(path)
        self._file: BinaryIO | None = None
        self._payloads: Iterator[bytes] = iter(())
        self._leads = self._next_frame = 0

    def start(self) -> AdcInfo:
        try:
            self._file = self._path.open("rb")
            header = Deframer(READ_BYTES).feed(self._file.read(READ_BYTES))[:1]
            self._file.seek(0)
            info = self._describe(msgpack.unpackb(header[0]))
        except (OSError, ValueError, TypeError, IndexError) as error:
            self.stop()
            cause = error.strerror if isinstance(error, OSError) else "not a patch's raw recording"
            raise SourceError(
                f"{self._path}: {cause}. Check the name, or copy it from the board again."
            ) from error
        self._leads, self._next_frame = len(info.lead_names), 0
        self._payloads = _payloads(self._file)
        next(self._payloads)
        return info

    def read(self) -> Block | None:
        if (payload := next(self._payloads, None)) is None:
            return None
        try:
            first_frame, lead_off, monotonic_s, wide, packed = msgpack.unpackb(payload)[:5]
            if wide:
                samples = np.frombuffer(packed, "<i4").astype(np.int32).reshape(-1, self._leads)
            else:
                samples = unpack_counts(np.frombuffer(packed, np.uint8).reshape(-1, 3 * self._leads))
            if (lost := first_frame - self._next_frame) < 0:
                raise ValueError("out of order")
        except (ValueError, TypeError) as error:
            raise SourceError(
                f"{self._path}: a block is malformed ({error}). Were two files joined?"
            ) from error
        self._next_frame = first_frame + len(samples)
        return Block(samples, lost, lead_off, monotonic_s)

    def stop(self) -> None:
        self._payloads = iter(())
        if self._file:
            self._file.close()

    def _describe(self, header: Any) -> AdcInfo:
        magic, version, rate_hz, names, microvolts_per_count, description, live = header[:7]
        if magic == MAGIC and version > FORMAT_VERSION:
            self.stop()
            raise SourceError(f"{self._path}: its format is version {version}. Upgrade fetalpatch.")
        if magic != MAGIC or rate_hz not in NATIVE_RATES_HZ or not 1 <= len(names) <= MAX_LEADS:
            raise ValueError("bad header")
        return AdcInfo(rate_hz, tuple(names), microvolts_per_count, description, live)


def _payloads(file: BinaryIO) -> Iterator[bytes]:
    frames = Deframer(MAX_FRAME_BYTES)
    while data := file.read(READ_BYTES):
        yield from frames.feed(data)
