import numpy as np
import pytest

from host_tools.research.scoring import score

REFERENCE_S = 0.25 + 0.5 * np.arange(121)


def test_each_beat_matches_once_within_50_ms():
    result = score([0.2, 1.0, 1.02, 2.05, 3.051, 5.0, 9.0], [1, 2, 3, 4, 5])
    assert (result.true_positives, result.false_positives, result.false_negatives) == (3, 2, 2)
    assert (result.sensitivity, result.ppv, result.f1) == (0.6, 0.6, 0.6)


def test_a_constant_delay_is_no_interval_error():
    result = score(REFERENCE_S + 0.02, REFERENCE_S)
    assert (result.f1, result.timing_error_ms) == pytest.approx((1, 20))
    assert (result.interval_error_ms, result.challenge_interval_ms) == pytest.approx((0, 0), abs=1e-6)


def test_the_challenge_scores_of_a_rate_that_is_too_fast():
    result = score(np.arange(0, 70, 0.48), REFERENCE_S)
    assert result.challenge_rate_bpm2 == pytest.approx(5**2)
    assert (result.challenge_interval_ms, result.challenge_interval_percent) == pytest.approx((20, 4))


def test_an_unmarked_stretch_is_skipped_only_if_asked():
    holed_s = np.delete(REFERENCE_S, range(40, 50))
    assert [score(REFERENCE_S, holed_s, hole_s=s).false_positives for s in (np.inf, 2)] == [10, 0]


def test_what_is_undefined_is_none():
    assert (score([], []).f1, score([], [1]).ppv, score([1], [1]).challenge_rate_bpm2) == (None, None, None)
    assert (score([1, 2], []).false_positives, score([1, 2], []).sensitivity) == (2, None)
