import numpy as np
import pytest
from hypothesis import given, settings

from hal.adc import FULL_SCALE_COUNTS, MISSING_COUNTS
from kernels.frontend.paths import FrontEnd
from kernels.ring import UNITS_PER_COUNT
from tests.kernels.support import assert_close, block_sizes, blocks, full_scale, held, noise

RATES_HZ = (250, 500, 1000, 2000)
SECONDS = 12


def filtered(counts, rate_hz, sizes=(10**6,)):
    front = FrontEnd(rate_hz, counts.shape[1])
    for block in blocks(np.round(counts).astype(np.int32), sizes):
        front.push(block)
    return front


def tones(rate_hz, tones_hz, seconds=SECONDS):
    return 1e4 * np.sin(2 * np.pi * np.arange(seconds * rate_hz)[:, None] / rate_hz * tones_hz)


def triangle_gain(hz, half_frames):
    return 1 - (np.sinc(half_frames * hz / 500) / np.sinc(hz / 500)) ** 2


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize(("path", "half_frames"), [("ecg", 32), ("wide", 256)])
def test_passes_the_ecg_without_delay_at_every_rate(rate_hz, path, half_frames):
    tones_hz = np.random.default_rng(0).uniform(7, 85, 400)  # so many that none passes for mains
    front = filtered(tones(rate_hz, tones_hz).sum(axis=1, keepdims=True) / 20, rate_hz)
    found = held(getattr(front, path), 1)[:, 0] / UNITS_PER_COUNT
    reference = tones(500, tones_hz) @ triangle_gain(tones_hz, half_frames) / 20
    assert_close(found[2600:], reference[2600:], 43, worst=200)  # the resampler's ripple is 0.5 %


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_an_offset_near_full_scale_leaves_no_trace_even_at_the_start(rate_hz):
    x = noise(4 * rate_hz, 2, size=100)
    plain, offset = filtered(x, rate_hz), filtered(x + np.array([8_380_000, -8_380_000]), rate_hz)
    for path in ("ecg", "wide", "slow"):
        assert np.array_equal(held(getattr(offset, path)), held(getattr(plain, path)))


def test_removes_wander_and_what_would_alias():
    found = held(filtered(tones(2000, np.array([0.3, 470, 980])), 2000).ecg, 3)[2000:]
    assert np.abs(found).max() < 0.005 * 1e4 * UNITS_PER_COUNT


def test_the_slow_path_keeps_the_uterine_band():
    slow = held(filtered(tones(500, np.array([0.05, 0.55, 3.0]), 50), 500).slow, 3)[400:]
    assert np.abs(slow).max(axis=0) / (1e4 * UNITS_PER_COUNT) == pytest.approx([0, 1, 0], abs=0.03)


def test_bridges_a_few_missing_samples():
    x = tones(1000, np.array([5.0, 5.0]))
    x[5003:5008, 1] = MISSING_COUNTS
    whole, bridged = held(filtered(x, 1000).ecg, 2).T
    assert np.abs(bridged - whole).max() < 0.01 * 1e4 * UNITS_PER_COUNT


def test_full_scale_swings_saturate_with_the_right_sign_and_are_counted():
    x = full_scale(6000, FULL_SCALE_COUNTS - 300)[:, 5:]
    large, small = filtered(x, 1000), filtered(x / 64, 1000)
    limit = 2**24 - 1
    assert large.saturations > small.saturations == 0
    assert_close(held(large.ecg, 3), np.clip(64 * held(small.ecg, 3), -limit, limit), 60, worst=limit / 100)


@settings(max_examples=10)
@given(sizes=block_sizes)
def test_block_splits_change_nothing(sizes):
    x = noise(5000, 3)
    x[2000:2100] = MISSING_COUNTS
    split, whole = filtered(x, 1000, sizes), filtered(x, 1000)
    for path in ("ecg", "wide", "slow"):
        assert np.array_equal(held(getattr(split, path)), held(getattr(whole, path)))


@pytest.mark.parametrize(
    ("rate_hz", "leads", "cause"), [(360, 4, "rate"), (500, 0, "leads"), (500, 9, "leads")]
)
def test_refuses_what_it_cannot_take(rate_hz, leads, cause):
    with pytest.raises(ValueError, match=cause):
        FrontEnd(rate_hz, leads)
