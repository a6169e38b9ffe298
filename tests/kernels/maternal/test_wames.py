import numpy as np
import pytest

from kernels.maternal.wames import estimate_wave
from tests.kernels.support import SAMPLE_LIMIT, assert_close

START, STOP = 110, 170
NOTHING_LEFT_OUT = np.zeros(380, np.uint8)


def qrs(centre, width=6.0):
    time = (np.arange(380) - centre) / width
    return (1 - time**2) * np.exp(-(time**2) / 2)


def varied_beats(size=1e5, noise=0.01, seed=0):
    """Sixteen beats, each with its own shift, scale, offset and noise."""
    rng = np.random.default_rng(seed)
    leads = np.linspace(-1, 1, 8)
    beats = [
        qrs(140 + rng.uniform(-1, 1))[:, None] * leads * rng.uniform(0.8, 1.2, 8)
        + rng.normal(0, 0.05, 8)
        + rng.uniform(1, 2) * noise * rng.normal(size=(380, 8))
        for _ in range(16)
    ]
    return np.round(size * np.array(beats)).astype(np.int32)


def fit_one(source, target, used):
    """The fitted wave, each lead's mean squared error, and the shift that the leads ask for."""
    waves, errors, shifts, certainties = [], [], [], []
    for x, y in zip(source.T, target.T, strict=True):
        terms = np.column_stack([x, np.roll(x, -1) - np.roll(x, 1), np.ones(len(x))])
        ridge = np.diag([40, 4, 0]) * (np.var((y - x)[used]) + 1)
        weights = np.linalg.solve(terms[used].T @ terms[used] + ridge, terms[used].T @ y[used] + ridge[0])
        waves.append(terms @ weights)
        errors.append(np.mean((waves[-1] - y)[used] ** 2) + 1)
        shifts.append(2 * weights[1])
        certainties.append(np.var(terms[used, 1]) / errors[-1])
    return np.array(waves).T, np.array(errors), np.average(shifts, weights=certainties)


def float_wames(beats, left_out):
    *history, target = beats.astype(float)
    used = START + np.flatnonzero(left_out[START:STOP] == 0)
    waves, errors = [], []
    for source in history:
        wave, error, shift = fit_one(source, target, used)
        if abs(shift) > 0.6:
            wave, error, _ = fit_one(np.roll(source, -round(shift), axis=0), target, used)
        waves.append(wave[START:STOP])
        errors.append(error)
    errors = np.array(errors)
    weights = 1 / (errors * (1 / errors).sum(axis=0)).mean(axis=1)
    weights[weights < weights.mean() - weights.std()] = 0
    return np.average(waves, axis=0, weights=weights)


@pytest.mark.parametrize("size", [1e4, 0.7 * SAMPLE_LIMIT], ids=["small", "full scale"])
@pytest.mark.parametrize("hole", [slice(0), slice(143, 156)], ids=["whole", "with a hole"])
def test_matches_the_float_reference(size, hole):
    beats, left_out = varied_beats(size), NOTHING_LEFT_OUT.copy()
    left_out[hole] = 1
    found = estimate_wave(beats, START, STOP, left_out)
    assert_close(found, float_wames(beats, left_out), 70, worst=1 + size * 2e-4)


def test_follows_shift_scale_and_offset_as_a_plain_mean_cannot():
    beats = varied_beats(noise=0.001)
    wave = beats[-1, START:STOP]
    left = estimate_wave(beats, START, STOP, NOTHING_LEFT_OUT) - wave
    assert left.std() < 0.1 * (beats[:-1, START:STOP].mean(axis=0) - wave).std()


def test_a_fetal_complex_that_is_left_out_does_not_bend_the_estimate():
    beats, left_out = varied_beats(), NOTHING_LEFT_OUT.copy()
    left_out[134:151] = 1
    alone = estimate_wave(beats, START, STOP, left_out)
    beats[-1] += (3e4 * qrs(142, 2)[:, None]).astype(np.int32)
    assert np.abs(estimate_wave(beats, START, STOP, left_out) - alone).max() < 100
    assert np.abs(estimate_wave(beats, START, STOP, NOTHING_LEFT_OUT) - alone).max() > 1000


def test_an_earlier_beat_with_an_artefact_is_dropped():
    beats = varied_beats()
    beats[3, 130:135] += 1_000_000
    assert (estimate_wave(beats, START, STOP, NOTHING_LEFT_OUT) - beats[-1, START:STOP]).std() < 2500
