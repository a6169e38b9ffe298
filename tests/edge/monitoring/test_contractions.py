import numpy as np
import pytest

from edge.events import Contraction, UterineActivity
from edge.monitoring.contractions import ContractionTracker
from kernels.ring import Ring

UNIT_UV = 0.003
TIME_S = np.arange(600 * 20) / 20


def events(amplitude_uv, usable=lambda second: True):
    ring = Ring(16384)
    ring.append((amplitude_uv * np.sin(2 * np.pi * 0.5 * TIME_S))[:, None] / UNIT_UV)
    tracker = ContractionTracker(ring, 1, UNIT_UV)
    found = [event for second in range(601) for event in tracker.advance(second, int(usable(second)))]
    levels = {event.time_s: event.level for event in found if isinstance(event, UterineActivity)}
    return levels, [event for event in found if isinstance(event, Contraction)]


def burst(start_s, end_s):
    return np.sin(np.interp(TIME_S, [start_s, end_s], [0, np.pi])) ** 2


def test_a_contraction_is_timed_without_delay():
    levels, (found,) = events(5 + 15 * burst(300, 380))
    assert (found.time_s, found.peak_s, found.end_s) == pytest.approx((308, 340, 372), abs=3)
    assert levels[200] == 10
    assert found.level == max(level for level in levels.values() if level) == pytest.approx(59, abs=2)


def test_a_short_artefact_is_no_contraction():
    assert events(5 + 5000 * burst(300, 303))[1] == []


def test_a_swell_below_the_amplifier_noise_is_no_contraction():
    assert events(0.02 + 0.2 * burst(300, 380))[1] == []


def test_no_level_without_a_usable_lead():
    levels, found = events(5 + 5000 * burst(300, 380), lambda second: not 295 < second < 385)
    assert [levels[second] for second in (280, 340, 420)] == [10, None, 10]
    assert found == []
