import numpy as np
import pytest
from hypothesis import given, settings
from scipy import signal

from kernels.frontend.mains import Mains
from tests.kernels.support import SAMPLE_LIMIT, assert_close, block_sizes, held, noise, through

FRAMES = 8000
SETTLED = 3000


def make(ring):
    return Mains(ring, 8192)


def hum(hz, size=1e6):
    """Mains with three harmonics. `hz` may be an array, for drift."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(hz, FRAMES)) / 500
    return size * sum(np.sin(n * phase[:, None] + np.arange(8)) / n**2 for n in range(1, 5))


@pytest.mark.parametrize("hz", [50, 60, 49.3, 60.8])
def test_finds_mains_and_matches_float_notches(hz):
    x = reference = noise(FRAMES, size=1e4) + hum(hz, 1e5)
    for harmonic in range(1, 5):
        reference = signal.lfilter(
            *signal.iirnotch(harmonic * hz, harmonic * hz / 1.5, 500), reference, axis=0
        )
    mains = through(make, x)
    assert mains.hz == pytest.approx((hz,), abs=0.01)
    assert_close(held(mains.out)[SETTLED:], reference[SETTLED:], 35, worst=1000)


def test_follows_drift():
    x = hum(np.linspace(49.95, 50.05, FRAMES))  # far faster than a grid drifts
    left = held(through(make, x).out)[SETTLED:]
    assert left.std() < 0.04 * x.std()


@pytest.mark.parametrize("seed", range(8))
def test_leaves_a_signal_without_mains_untouched_after_8_s(seed):
    x = noise(FRAMES, seed=seed)
    mains = through(make, x)
    assert mains.hz == ()
    assert np.array_equal(held(mains.out)[4000:], x[4000:])


def test_removes_mains_at_full_scale():
    x = hum(60)
    x *= SAMPLE_LIMIT / np.abs(x).max()
    assert np.abs(held(through(make, x).out)[SETTLED:]).max() < 1e-3 * SAMPLE_LIMIT


@settings(max_examples=10)
@given(sizes=block_sizes)
def test_block_splits_change_nothing(sizes):
    x = (noise(FRAMES) + hum(50.2))[:2000]
    assert np.array_equal(held(through(make, x, sizes).out), held(through(make, x).out))
