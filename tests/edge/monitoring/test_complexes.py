from dataclasses import replace

import numpy as np
import pytest

from edge.events import StClass
from edge.monitoring.complexes import ComplexTracker
from edge.monitoring.morphology import Complex, st_class_by_area
from hal.simulator import SCENARIOS, Rhythm, Simulation
from hal.simulator.shapes import FETAL_INTERVALS_MS
from kernels.ring import Ring

UNIT_UV = 0.003


def tracked(bpm=140, sign=1, reset_every=None, **changes):
    scenario = replace(SCENARIOS["normal"], mother=None, fetus=Rhythm(bpm, variability_bpm=1), **changes)
    simulation, seconds = Simulation(scenario, leads=4, rate_hz=500), 4 + 34 * 60 / bpm
    ring = Ring(32768)
    ring.append(sign * simulation.signals(seconds).total_uv / UNIT_UV)
    tracker, found = ComplexTracker(ring, 4, UNIT_UV), []
    for count, time_s in enumerate(simulation.truth(seconds - 1).fetal_s[3:].tolist()):
        if reset_every and count % reset_every == 0:
            tracker.reset()
        found.append(tracker.add(time_s, 0b1111))
    return [event for event in found if event]


@pytest.mark.parametrize("st_class", StClass)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_class_and_t_qrs_in_either_polarity(st_class, sign):
    (found,) = tracked(sign=sign, st_class=st_class.value, t_qrs=0.2)
    assert found.st_class is st_class
    assert found.t_qrs == pytest.approx(0.2, abs=0.015)


@pytest.mark.parametrize("bpm", [70, 100, 180])
def test_the_windows_follow_the_rate(bpm):
    (found,) = tracked(bpm, st_class="biphasic_2", t_qrs=0.2)
    assert found.st_class is StClass.BIPHASIC_2
    assert found.t_qrs == pytest.approx(0.2, abs=0.02)


def test_an_inverted_t_wave_is_negative():
    assert tracked(t_qrs=-0.15)[0].t_qrs == pytest.approx(-0.15, abs=0.02)


def test_the_curve_and_the_intervals():
    (found,) = tracked(white_uv=0.2, muscle_uv=0.2)
    curve = np.array(found.microvolts[found.lead])
    assert found.start_s + np.abs(curve).argmax() / found.rate_hz == pytest.approx(0, abs=0.005)
    assert np.ptp(found.microvolts, axis=1).max() == pytest.approx(20, rel=0.1)
    for name, true_ms in FETAL_INTERVALS_MS.items():
        assert getattr(found, f"{name}_ms") == pytest.approx(true_ms, abs=8)


def test_noise_forbids_a_value():
    (found,) = tracked(white_uv=25)
    assert (found.t_qrs, found.st_class, found.pr_ms, found.qrs_ms, found.qt_ms) == (None,) * 5


def test_no_average_spans_a_reset():
    assert tracked(reset_every=25) == []


def test_a_flat_curve_has_no_measures():
    assert Complex([7] * 240, 90, 500, 430).measure(0).t_qrs is None


@pytest.mark.parametrize(
    ("segment", "wanted"), [([9, -1], "normal"), ([5, -5], "biphasic_2"), ([1, -9], "biphasic_3")]
)
def test_the_area_rule(segment, wanted):
    assert st_class_by_area(segment) == wanted
