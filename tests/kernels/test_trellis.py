import numpy as np
import pytest

from kernels.trellis import Trellis

CLEAR, FAINT = 14.0, 1.5
COSTS = {
    **{"shortest": 70, "usual_shortest": 165, "usual_longest": 280, "rare_longest": 650, "longest": 2000},
    **{
        "unusual_cost": 7,
        "stiffness": 46,
        "jump_cost": 7,
        "return_cost": 2,
        "break_cost": 11,
        "first_cost": 3,
    },
    **{"beam": 10, "inertia": 0.55},
}
STEADY = 100.0 + 215 * np.arange(24)


def track(beats, score=CLEAR, others=(), now=None):
    peaks = sorted([*((time, score) for time in beats), *others])
    return Trellis(COSTS).track(peaks, now or beats[-1] + 50)


def clutter(until, score):
    return [(time, score) for time in np.random.default_rng(0).uniform(0, until, 60)]


def test_a_faint_steady_rhythm_wins_over_clutter_as_strong():
    assert track(STEADY, FAINT, clutter(STEADY[-1], 0.0)) == list(STEADY)


def test_the_rhythm_carries_over_a_hidden_beat():
    assert track(np.delete(STEADY, 10), others=[(STEADY[10], -1.0)]) == list(STEADY)


def test_a_clear_absence_is_a_pause():
    assert track(np.delete(STEADY, 10), others=[(STEADY[10], -40.0)]) == list(np.delete(STEADY, 10))


def test_a_clear_premature_beat_outvotes_the_rhythm():
    beats = STEADY.copy()
    beats[10] -= 75
    assert track(beats, others=[(STEADY[10], -3.0)]) == list(beats)


@pytest.mark.parametrize("bpm", [30, 50, 55, 235, 240, 330])
def test_extreme_rates_are_neither_halved_nor_doubled(bpm):
    beats = 100 + 30000 / bpm * np.arange(12)
    assert track(beats, others=clutter(beats[-1], -5.0)) == list(beats)


def test_a_stopped_heart_gets_no_more_beats():
    assert track(STEADY[:12], others=[(time, -6.0) for time in STEADY[12:]], now=5200) == list(STEADY[:12])


def test_no_beats_is_an_answer():
    assert track(STEADY, -3.0) == []
