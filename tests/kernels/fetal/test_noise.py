"""Whitening in time, and the covariance between leads."""

import numpy as np
import pytest
from scipy import linalg, signal

from kernels.fetal.noise import NoiseModel
from kernels.fetal.whitener import Whitener
from kernels.frontend.filters import band_pass
from kernels.timeline import Timeline
from tests.kernels.support import SAMPLE_LIMIT, assert_close, full_scale, held, noise, through

MIXING = np.eye(4) + 0.4 * np.random.default_rng(1).normal(size=(4, 4))
PEAKS = pytest.mark.parametrize("peak", [1e4, SAMPLE_LIMIT], ids=["small", "full scale"])


def whitener(ring):
    return Whitener(ring, Timeline(8))


def noise_model(ring):
    return NoiseModel(ring, Timeline(4), 4)


def scaled(x, peak):
    return np.round(x * peak / np.abs(x).max())


@PEAKS
def test_whitening_matches_a_float_autoregressive_filter(peak):
    x = scaled(signal.lfilter([1], [1, -0.8], noise(8000), axis=0), peak)
    band = signal.convolve(x, np.array(band_pass(9, 80, 500, 36))[:, None], "same")
    lags = np.array([np.mean(band[6:] * band[6 - lag : len(band) - lag]) for lag in range(7)])
    taps = linalg.solve_toeplitz([1.045 * lags[0], *lags[1:6]], lags[1:])
    reference = signal.lfilter([1, *-taps], [1], band, axis=0)
    assert_close(held(through(whitener, x).out), reference, 35, worst=0.02 * np.abs(reference).max())


@PEAKS
def test_precision_matches_the_float_inverse(peak):
    x = scaled(noise(8000, 4) @ MIXING, peak)
    model, usual = through(noise_model, x), np.cov(x.T)
    found, reference = [], []
    for block in range(300, 790, 7):
        around = x[10 * (block - 3) : 10 * (block + 4)]
        found.append(model.precision(block))
        reference.append(np.linalg.inv(40 * usual + around.T @ around))
    found, reference = (1e4 * np.array(each) / np.abs(reference).max() for each in (found, reference))
    assert_close(found, reference, 30, worst=500)


@pytest.mark.parametrize(
    ("odd", "gain"), [(slice(0, 4000), 100), (slice(2000, 4000), 0.01)], ids=["loud start", "dropout"]
)
def test_the_usual_noise_is_known_again_soon_after_a_stretch_of_another_size(odd, gain):
    x = noise(8000, 4, size=1e4)
    plain = np.trace(through(noise_model, x, [1000]).precision(550))
    x[odd] = np.round(x[odd] * gain)
    assert np.trace(through(noise_model, x, [1000]).precision(550)) == pytest.approx(plain, rel=0.2)


def test_a_burst_is_nulled_in_its_own_direction_and_only_while_it_lasts():
    x, burst = noise(8000, 4, size=1e3), np.array([1.0, -1, 0, 0])
    x[5000:5200] += noise(200, 1, size=1e5, seed=1) * burst
    model, other = through(noise_model, x), np.array([1.0, 1, 1, 0])
    before, during, after = (np.array(model.precision(block)) for block in (480, 510, 540))
    assert burst @ during @ burst < 1e-3 * (burst @ before @ burst)
    assert other @ during @ other > 0.3 * (other @ before @ other)
    assert burst @ after @ burst > 0.5 * (burst @ before @ burst)


def test_leads_that_are_copies_from_rail_to_rail_stay_finite():
    x = np.tile(full_scale(3000)[:, [4]], 4)
    precision = np.array(through(noise_model, x).precision(200))
    assert np.all(np.linalg.eigvalsh(precision) > 0)
