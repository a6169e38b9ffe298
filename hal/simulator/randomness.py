"""Random numbers addressed by name and index, so that no part of a simulation depends on another."""

import zlib

import numpy as np


def generator(seed: int, name: str, index: int = 0) -> np.random.Generator:
    # Indices start at -1, for the noise frame that fades out as the signal begins.
    return np.random.default_rng([seed, zlib.crc32(name.encode()), index + 1])
