import numpy as np
import pytest
from hypothesis import given, settings
from scipy import signal

from kernels.frontend.filters import Baseline, Fir, SlowBand, band_pass, low_pass
from tests.kernels.support import SAMPLE_LIMIT, assert_close, block_sizes, full_scale, held, noise, through

TAPS = band_pass(9, 80, 500, 36)


def centred(x, taps):
    return signal.convolve(x, np.array(taps)[:, None], "same", "direct")


def less_triangle(x):
    return x - centred(x, (32 - np.abs(np.arange(-31, 32))) / 32**2)


def slow_band(x):
    edges = [signal.butter(4, hz, kind, fs=20, output="sos") for hz, kind in ((0.3, "high"), (1, "low"))]
    return signal.sosfilt(np.vstack(edges), x, axis=0)


# The kernel, its float reference, and the least SNR in dB.
FILTERS = {
    "fir": (lambda ring: Fir(ring, TAPS, 8192), lambda x: centred(x, TAPS), 85),
    "decimating": (lambda ring: Fir(ring, TAPS, 8192, 4), lambda x: centred(x, TAPS)[::4], 85),
    "baseline": (lambda ring: Baseline(ring, 5, 8192), less_triangle, 100),
    "slow band": (lambda ring: SlowBand(ring, 8192), slow_band, 65),
}


@pytest.mark.parametrize("name", FILTERS)
def test_matches_its_float_reference(name):
    make, reference, snr_db = FILTERS[name]
    x = noise(3000)
    assert_close(held(through(make, x).out), reference(x), snr_db, worst=50)


@pytest.mark.parametrize("name", FILTERS)
def test_saturates_at_full_scale_rather_than_wrapping(name):
    make, reference, _ = FILTERS[name]
    x = full_scale(3000)
    expected = np.clip(reference(x), -SAMPLE_LIMIT, SAMPLE_LIMIT)
    assert np.abs(expected).max() == SAMPLE_LIMIT
    assert_close(held(through(make, x).out), expected, 80, worst=SAMPLE_LIMIT * 2e-4)


@pytest.mark.parametrize("name", FILTERS)
@settings(max_examples=15)
@given(sizes=block_sizes)
def test_block_splits_change_nothing(name, sizes):
    make, x = FILTERS[name][0], noise(1500)
    assert np.array_equal(held(through(make, x, sizes).out), held(through(make, x).out))


def test_the_baseline_counts_what_it_saturates():
    make, x = FILTERS["baseline"][0], full_scale(3000)
    assert through(make, x).saturations > 0
    assert through(make, x / 4).saturations == 0


def test_taps_are_the_usual_windowed_sinc():
    assert np.allclose(low_pass(80, 500, 36), signal.firwin(73, 80, fs=500), atol=1e-8)
