"""Never hide a bad heartbeat, and never mix up two hearts."""

import numpy as np
import pytest

from edge.events import Alert
from hal.simulator import Rhythm
from tests.edge.monitor.support import (
    MATCH_S,
    assert_found,
    beats,
    distances_s,
    monitored,
    normal_but,
    only,
    simulated,
    statuses,
)


def raised(events):
    return {alert.kind for alert in only(Alert, events) if alert.active}


@pytest.mark.parametrize(
    "scenario",
    [
        *("deceleration", "tachycardia", "block", "premature", "pauses", "fetal-ectopics"),
        *("maternal-ectopics", "movement", "mains", "mains-60"),
    ],
)
def test_rhythms_come_through_as_they_are(scenario):
    counts, truth = simulated(scenario, 100)
    assert_found(monitored(counts), truth.fetal_s, 1, 99, share=0.9 if scenario == "fetal-ectopics" else 0.98)


def test_a_pause_shows_as_one_long_interval():
    counts, truth = simulated("pauses", 100)
    long = [beat for beat in beats(monitored(counts)) if (beat.interval_s or 0) > 0.7]
    assert len(long) == np.count_nonzero(np.diff(truth.fetal_s) > 0.7) > 5


@pytest.mark.parametrize("sign", [1, -1], ids=["upright", "inverted"])
def test_a_sweep_through_the_mothers_rate_is_followed_and_flagged(sign):
    counts, truth = simulated("sweep", 300)
    events = monitored(sign * counts)
    assert_found(events, truth.fetal_s, 2, 299, share=0.97)
    assert_found(events, truth.maternal_s, 2, 299, heart="maternal")
    rated = [status for status in statuses(events, 5) if status.fetal_bpm]
    assert all(s.coincidence for s in rated if abs(s.fetal_bpm - s.maternal_bpm) < 3)
    assert not any(s.coincidence for s in rated if 100 < s.fetal_bpm < 140)
    assert any(beat.coincident for beat in beats(events, 55, 70))
    assert raised(events) >= {"bradycardia", "coincidence"}


@pytest.mark.parametrize("seed", range(3))
def test_a_fetus_taller_than_its_mother_is_not_swapped_with_her(seed):
    counts, truth = simulated(normal_but(maternal_uv=40, fetal_uv=50), leads=8, seed=seed)
    events = monitored(counts)
    assert_found(events, truth.fetal_s, 2, 59, share=0.95)
    assert_found(events, truth.maternal_s, 2, 59, heart="maternal")


def test_a_slow_fetus_and_a_fast_mother_are_not_swapped():
    counts, truth = simulated(normal_but(mother=Rhythm(130, jitter=0.008), fetus=Rhythm(70)))
    events = monitored(counts)
    assert_found(events, truth.fetal_s, 2, 59, share=0.95)
    assert_found(events, truth.maternal_s, 2, 59, heart="maternal")


@pytest.mark.parametrize("seed", range(4))
def test_twins_are_noticed_and_never_merged(seed):
    counts, truth = simulated("twins", 100, leads=8 if seed % 2 else 4, seed=seed)
    events = monitored(counts)
    times_s = [beat.time_s for beat in beats(events)]
    assert max(np.mean(distances_s(times_s, own) < MATCH_S) for own in (truth.fetal_s, truth.twin_s)) > 0.98
    rates = np.array([(s.fetal_bpm, s.second_rhythm_bpm) for s in statuses(events, 30)], float)
    assert np.sort(np.nanmedian(rates, axis=0)) == pytest.approx([135, 155], abs=5)
    assert "second_rhythm" in raised(events)


@pytest.mark.parametrize("scenario", ["normal", "fetal-ectopics", "maternal-ectopics", "block"])
def test_one_fetus_is_not_taken_for_two(scenario):
    assert {status.second_rhythm_bpm for status in statuses(monitored(simulated(scenario, 100)[0]))} == {None}
