"""Samples as the chip sends them: 24 bits, two's complement, most significant byte first."""

import numpy as np
from numpy.typing import NDArray


def unpack_counts(data: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Frames x (3 x leads) bytes to frames x leads counts."""
    frames, leads = len(data), data.shape[1] // 3
    words = np.zeros((frames, leads, 4), np.uint8)
    words[:, :, :3] = data.reshape(frames, leads, 3)
    return words.view(">i4")[:, :, 0].astype(np.int32) >> 8  # the shift extends the sign


def pack_counts(samples: NDArray[np.int32]) -> bytes:
    return np.ascontiguousarray(samples, ">i4").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
