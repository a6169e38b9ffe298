"""What the kernels' tests share: rings, comparisons with a float reference, and block splits."""

import numpy as np
from hypothesis import strategies as st

from kernels.ring import Ring

SAMPLE_LIMIT = 2**24 - 1
block_sizes = st.lists(st.integers(1, 700), min_size=1, max_size=8)


def ring_of(frames):
    ring = Ring(8192)
    ring.append(np.round(frames))
    return ring


def held(ring, leads=8):
    """All of a ring that has not gone round."""
    return ring.read(0, ring.end)[:, :leads].astype(float)


def blocks(frames, sizes):
    """Cuts the frames into blocks of those sizes, over and over."""
    cuts = np.cumsum(np.resize(sizes, len(frames)))
    return np.split(frames, cuts[cuts < len(frames)])


def through(make_kernel, frames, sizes=(8192,)):
    """The kernel, after the frames have come through its source in blocks."""
    source = Ring(8192)
    kernel = make_kernel(source)
    for block in blocks(np.round(frames), sizes):
        source.append(block)
        kernel.advance()
    return kernel


def assert_close(found, reference, snr_db, worst):
    error = found - reference[: len(found)]
    found_db = 10 * np.log10(np.sum(reference[: len(found)] ** 2) / (np.sum(error**2) + 1e-9))
    figures = (
        f"{len(found)} frames, SNR {found_db:.1f} dB, worst error {np.abs(error).max():.3g} of {worst:.3g}"
    )
    assert len(found) > 0.8 * len(reference), figures
    assert found_db >= snr_db, figures
    assert np.abs(error).max() <= worst, figures


def noise(frames, leads=8, size=1e5, seed=0):
    return np.round(size * np.random.default_rng(seed).normal(size=(frames, leads)))


def full_scale(frames, limit=SAMPLE_LIMIT):
    """Square waves from rail to rail, of another period on each lane."""
    half_periods = np.array([1, 2, 3, 5, 12, 40, 130, 500])
    return limit * (1.0 - 2 * (np.arange(frames)[:, None] // half_periods % 2))
