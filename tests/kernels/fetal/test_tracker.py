"""Which rhythms the tracker keeps, and in which place."""

import numpy as np
import pytest

from kernels.fetal.tracker import Tracker
from kernels.timeline import Timeline
from tests.kernels.fetal.scene import beats_at, heart_times
from tests.kernels.support import noise, ring_of

FRAMES, START = 16_000, 7000
HEART, SIBLING = heart_times(215, FRAMES), heart_times(190, FRAMES, seed=1)
CLOCK = np.arange(30, FRAMES - 150, 247.3)
TURNED = (2, 3, 1, 0)


def last_paths(x):
    """The first rhythm's, the second's and each machine's."""
    x = np.round(1e3 * x + noise(FRAMES, 4, size=1e3))
    ring = ring_of(x[:START])
    tracker = Tracker(ring, Timeline(4), 4)
    tracker.advance()
    for hop in np.split(x[START:], (FRAMES - START) // 100):
        ring.append(hop)
        paths = tracker.advance()
    return paths


def assert_follows(path, times):
    path, times = (np.array([time for time in each if 11_000 < time < 15_500]) for each in (path, times))
    assert path == pytest.approx(times, abs=5)


def test_one_heart_has_no_company():
    first, second, *machines = last_paths(beats_at(HEART, 8, FRAMES))
    assert_follows(first, HEART)
    assert (second, machines) == ([], [])


def test_a_second_heart_gets_a_follower_of_its_own():
    first, second, *machines = last_paths(beats_at(HEART, 9, FRAMES) + beats_at(SIBLING, 6, FRAMES, TURNED))
    first, second = sorted([first, second], key=len)
    assert_follows(first, HEART)
    assert_follows(second, SIBLING)
    assert not machines


def test_a_taller_clock_goes_to_the_machines_and_leaves_the_heart_first():
    first, second, machine = last_paths(beats_at(HEART, 6, FRAMES) + beats_at(CLOCK, 14, FRAMES, TURNED))
    assert_follows(first, HEART)
    assert_follows(machine, CLOCK)
    assert not second


def test_a_heart_that_appears_later_is_found():
    first, *_ = last_paths(beats_at(HEART[HEART > 8000], 8, FRAMES))
    assert_follows(first, HEART)


def test_a_hearts_own_t_wave_is_no_second_heart():
    _, second, *_ = last_paths(beats_at(HEART, 12, FRAMES) + beats_at(HEART + 80, 6, FRAMES, TURNED))
    assert not second
