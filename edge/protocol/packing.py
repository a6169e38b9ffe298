"""Compression of a stretch of a file, without loss."""

import zlib

import numpy as np

SAMPLE_BYTES = 4
QUICKEST = 1


def pack(data: bytes, channels: int = 0) -> bytes:
    """Samples become each channel's zigzag-coded differences, sorted by byte, so the high bytes are zeros."""
    if not channels:
        return zlib.compress(data, QUICKEST)
    samples = np.frombuffer(data, "<i4").reshape(-1, channels)
    steps = np.diff(samples, axis=0, prepend=np.zeros((1, channels), "<i4"))  # wraps, as the sum will
    zigzag = np.ascontiguousarray((steps << 1 ^ steps >> 31).T, "<i4")
    return zlib.compress(zigzag.view(np.uint8).reshape(-1, SAMPLE_BYTES).T.tobytes(), QUICKEST)


def unpack(packed: bytes, length: int, channels: int = 0) -> bytes:
    """Raises ValueError unless it holds exactly `length` bytes."""
    try:
        data = zlib.decompressobj().decompress(packed, length + 1)
    except zlib.error as error:
        raise ValueError(str(error)) from error
    if len(data) != length:
        raise ValueError(f"wanted {length} bytes, found {len(data)}")
    if not channels:
        return data
    planes = np.frombuffer(data, np.uint8).reshape(SAMPLE_BYTES, -1)
    zigzag = np.ascontiguousarray(planes.T).view("<u4").reshape(channels, -1)
    steps = zigzag >> 1 ^ -(zigzag & 1)
    return np.cumsum(steps, axis=1, dtype="<u4").T.tobytes()
