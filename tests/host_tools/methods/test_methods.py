"""Whole methods, on a simulated recording whose beats and parts are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from edge.events import Beat, Gap, Heart
from hal.simulator import SCENARIOS, Simulation
from host_tools import methods
from host_tools.errors import InputError
from host_tools.methods.registry import resolve
from host_tools.methods.running import MAX_SECONDS, cancel, complete
from host_tools.methods.signals import band_pass, resample
from host_tools.research.scoring import score

SECONDS, RATE_HZ = 20, 500
SIMULATION = Simulation(replace(SCENARIOS["normal"], fetal_uv=30), rate_hz=RATE_HZ)
TRUTH = SIMULATION.truth(SECONDS)
ON_ONE_LEAD = ("nssp", "ekf-rsf", "ekf-rsftol")  # the slow ones, which treat each lead alone


@cache
def parts():
    return SIMULATION.signals(SECONDS)


def leads_for(canceller):
    return [parts().fetal_uv.std(axis=0).argmax()] if canceller in ON_ONE_LEAD else [0, 1, 2, 3]


@cache
def cancelled(canceller):
    return cancel(canceller, parts().total_uv[:, leads_for(canceller)], RATE_HZ)


def f1(name):
    method = resolve(name)
    return score(complete(method, cancelled(method.canceller)).fetal_s, TRUTH.fetal_s).f1


@pytest.mark.parametrize("name", methods.METHODS)
def test_each_method_finds_the_fetal_beats(name):
    assert f1(name) > 0.9


@pytest.mark.parametrize("detector", methods.DETECTORS)
def test_each_detector_works_behind_another_papers_canceller(detector):
    assert f1(f"pftab+{detector}") > 0.9


def test_without_a_canceller_the_threshold_finds_the_mother():
    found_s = complete(resolve("none+threshold"), cancelled("none")).fetal_s
    assert score(found_s, TRUTH.maternal_s).f1 > 0.95


# Uniform fitting can miss the QRS altogether, as its paper found.
@pytest.mark.parametrize("canceller", [name for name in methods.CANCELLERS if name not in ("none", "ekf-uf")])
def test_each_canceller_finds_the_mother_and_removes_her(canceller):
    separation = cancelled(canceller).separation
    assert score(separation.maternal_s, TRUTH.maternal_s).f1 > 0.95
    residual, mother, fetus = (
        band_pass(signals, RATE_HZ, 10, 40)[RATE_HZ:-RATE_HZ]
        for signals in (
            resample(separation.residual_uv, separation.rate_hz, RATE_HZ),
            parts().maternal_uv[:, leads_for(canceller)],
            parts().fetal_uv[:, leads_for(canceller)],
        )
    )
    assert abs(np.sum(residual * mother)) < 0.1 * np.sum(mother**2)
    fetal_gain = 2 if canceller == "spatial" else 1.2  # it adds the other leads' fetus to each lead's own
    assert np.sum(residual**2) < 0.02 * np.sum(mother**2) + fetal_gain * np.sum(fetus**2)


@pytest.mark.parametrize("name", ["esc", "pftab", "karvounis", "xu-wilson", "ekf-ff"])
def test_a_hole_and_a_dead_lead_yield_no_beats_and_no_interval(name):
    signals = parts().total_uv.copy()
    signals[:, 1], signals[9 * RATE_HZ : 12 * RATE_HZ] = 7.0, np.nan
    result = methods.run(name, signals, RATE_HZ)
    events = result.events()
    assert [(round(gap.time_s), round(gap.duration_s)) for gap in events if isinstance(gap, Gap)] == [(9, 3)]
    fetal = [beat for beat in events if isinstance(beat, Beat) and beat.heart is Heart.FETAL]
    assert all(beat.doubtful and not 9 < beat.time_s < 12 for beat in fetal)
    assert next(beat for beat in fetal if beat.time_s >= 12).interval_s is None
    assert score(result.fetal_s, TRUTH.fetal_s[np.abs(TRUTH.fetal_s - 10.5) > 1.5]).f1 > 0.85
    assert not result.separation.residual_uv[:, 1].any()


@pytest.mark.parametrize("name", [name for name, method in methods.METHODS.items() if method.default])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_signal_without_a_heart_breaks_no_method(name):
    steps = np.zeros((5 * RATE_HZ, 2))
    steps[1200:, 0], steps[1900, 1] = 100, 50
    result = methods.run(name, steps, RATE_HZ)
    assert np.isfinite(result.separation.residual_uv).all() and len(result.fetal_s) <= 2


@pytest.mark.parametrize(
    ("name", "signals", "rate_hz", "message"),
    [
        ("wames", np.eye(5000, 2), 500, "no method is called 'wames'.*wames-paper"),
        ("lp+magic", np.eye(5000, 2), 500, "no detector is called 'magic'"),
        ("lp", np.eye(500, 2), 500, "too short"),
        ("lp", np.eye(2, 5000), 500, "samples x leads"),
        ("lp", np.eye(5000, 2), 50, "sample rate"),
        ("lp", np.ones((5000, 2)), 500, "flat or missing"),
        ("lp", np.zeros(200 * (MAX_SECONDS + 1)), 200, "at most 3600 s"),
        ("spatial", np.eye(5000, 1), 500, "at least two"),
    ],
)
def test_bad_input_is_refused_with_its_cause(name, signals, rate_hz, message):
    with pytest.raises(InputError, match=message):
        methods.run(name, signals, rate_hz)
