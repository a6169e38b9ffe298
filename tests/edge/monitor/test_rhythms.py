"""Never hide a bad heartbeat, and never mix up two hearts."""

import numpy as np
import pytest

from hal.simulator import Rhythm
from tests.edge.monitor.support import (
    assert_found,
    beats,
    monitored,
    normal_but,
    raised,
    simulated,
    statuses,
)


@pytest.mark.parametrize(
    "scenario",
    [
        *("deceleration", "tachycardia", "block", "premature", "pauses", "fetal-ectopics"),
        *("maternal-ectopics", "movement", "mains", "mains-60"),
    ],
)
def test_rhythms_come_through_as_they_are(scenario):
    counts, truth = simulated(scenario, 100)
    assert_found(monitored(counts), truth.fetal_s, 1, 99)


def test_a_pause_shows_as_one_long_interval():
    counts, truth = simulated("pauses", 100)
    long = [beat for beat in beats(monitored(counts)) if (beat.interval_s or 0) > 0.7]
    assert len(long) == np.count_nonzero(np.diff(truth.fetal_s) > 0.7) > 5


def test_a_beat_that_was_not_seen_is_no_pause():
    counts, truth = simulated("fetal-ectopics", 100)
    longest_s = np.diff(truth.fetal_s).max()
    assert max(beat.interval_s or 0 for beat in beats(monitored(counts))) < longest_s + 0.05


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
