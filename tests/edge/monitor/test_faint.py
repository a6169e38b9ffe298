"""A fetus whose single beats cannot be seen is followed, and is never made up."""

from dataclasses import replace

import numpy as np
import pytest

from edge.events import FetalComplex, Twin
from hal.simulator import SCENARIOS, Rhythm
from tests.edge.monitor.support import (
    MATCH_S,
    beats,
    distances_s,
    monitored,
    only,
    raised,
    simulated,
    statuses,
)


def right(found, truth):
    return distances_s([beat.time_s for beat in found], truth.fetal_s) < MATCH_S


def assert_followed(events, truth, start_s, stop_s, share):
    are_right = right(beats(events, start_s, stop_s), truth)
    assert are_right.sum() >= share * np.count_nonzero((truth.fetal_s >= start_s) & (truth.fetal_s < stop_s))
    assert are_right.mean() >= 0.99


@pytest.mark.parametrize(("leads", "seed"), [(4, 0), (4, 1), (8, 2)])
def test_a_faint_fetus_is_followed_and_its_beats_are_inferred(leads, seed):
    counts, truth = simulated("faint", 120, leads=leads, seed=seed)
    events = monitored(counts)
    assert_followed(events, truth, 40, 118, share=0.9)
    assert np.mean([beat.inferred for beat in beats(events)]) > 0.95
    assert not only(FetalComplex, events)


def test_a_clear_fetus_has_hardly_an_inferred_beat():
    assert np.mean([beat.inferred for beat in beats(monitored(simulated()[0]))]) < 0.02


def test_the_quality_of_faint_beats_is_the_share_that_is_right():
    qualities, are_right = [], []
    for seed in range(4):
        counts, truth = simulated(replace(SCENARIOS["faint"], hiss_share=0.8), 100, seed=seed)
        found = beats(monitored(counts, best_effort=True))
        qualities += [beat.quality for beat in found]
        are_right += list(right(found, truth))
    qualities, are_right = np.array(qualities), np.array(are_right)
    assert are_right[qualities >= 0.9].mean() == pytest.approx(qualities[qualities >= 0.9].mean(), abs=0.02)
    assert are_right[qualities < 0.5].mean() < 0.6


@pytest.mark.parametrize("seed", range(2))
def test_a_faint_fall_to_70_is_followed_down_and_up(seed):
    counts, truth = simulated(replace(SCENARIOS["faint-fall"], hiss_share=0.5), 150, seed=seed)
    events = monitored(counts)
    assert np.mean([beat.inferred for beat in beats(events)]) > 0.95
    assert_followed(events, truth, 80, 105, share=0.7)
    assert_followed(events, truth, 125, 148, share=0.8)
    rates = [status.fetal_bpm for status in statuses(events, 84, 105) if status.fetal_bpm]
    assert len(rates) > 12 and rates == pytest.approx([70] * len(rates), abs=6)
    assert "bradycardia" in raised(events)


@pytest.mark.parametrize("seed", range(2))
def test_a_fainter_fall_has_gaps_at_the_bottom_but_no_wrong_rate(seed):
    counts, truth = simulated("faint-fall", 150, seed=seed)
    events = monitored(counts)
    assert_followed(events, truth, 65, 80, share=0.7)
    assert_followed(events, truth, 125, 148, share=0.8)
    rates = [status.fetal_bpm for status in statuses(events, 84, 105) if status.fetal_bpm]
    assert rates and rates == pytest.approx([70] * len(rates), abs=6)


def faint_with(fetus):
    return replace(SCENARIOS["faint"], hiss_share=0.5, fetus=fetus)


def test_a_faint_heart_that_halves_at_once_is_drawn_when_that_has_lasted():
    blocked = Rhythm(140, variability_bpm=1.5, course=((60, 140), (60.01, 70)))
    events = monitored(simulated(faint_with(blocked), 140)[0])
    rates = [status.fetal_bpm for status in statuses(events, 90, 138) if status.fetal_bpm]
    assert len(rates) > 36 and rates == pytest.approx([70] * len(rates), abs=6)
    assert "bradycardia" in raised(events)


def test_noise_between_the_beats_of_a_slow_faint_heart_does_not_double_its_rate():
    events = monitored(simulated(faint_with(Rhythm(80, variability_bpm=1.5)), 120, seed=1)[0])
    assert max(status.fetal_bpm or 0 for status in statuses(events)) < 90


def test_a_faint_fetus_is_still_sought_after_twins():
    counts, truth = simulated("faint", 110, seed=1)
    events = monitored(np.vstack([simulated("twins", 50, seed=6)[0], counts[:, ::-1] * [1, -1, -1, 1]]))
    either = [*events, *(wrapped.event for wrapped in only(Twin, events))]
    assert "second_rhythm" in raised(events)
    assert_followed(either, replace(truth, fetal_s=truth.fetal_s + 50), 110, 158, share=0.4)
    assert len(beats(either, 110, 158)) < 1.05 * 48 * 140 / 60  # and is not shown twice


@pytest.mark.parametrize("seed", range(4))
def test_a_faint_heart_that_stops_is_dropped_within_5_s(seed):
    events = monitored(simulated("faint-arrest", 140, seed=seed)[0])
    assert beats(events, 60, 70) and not beats(events, 75)
    assert {status.fetal_bpm for status in statuses(events, 75)} == {None}
    assert "signal_loss" in raised(events)


@pytest.mark.parametrize("seed", range(2))
def test_a_fetus_that_fades_is_back_sooner_than_a_new_one_would_be(seed):
    counts, truth = simulated("fading", 110, seed=seed)
    events = monitored(counts)
    assert not beats(events, 47, 64)
    assert_followed(events, truth, 74, 84, share=0.8)


@pytest.mark.parametrize("bpm", [70, 95, 135])
def test_the_same_noise_without_a_fetus_shows_none(bpm):
    scenario = replace(SCENARIOS["faint"], fetus=None, mother=Rhythm(bpm, variability_bpm=2, jitter=0.008))
    assert not beats(monitored(simulated(scenario, 150)[0]))


@pytest.mark.parametrize("maternal_uv", [10, 20, 30])
def test_a_mother_who_is_as_faint_is_not_taken_for_a_fetus(maternal_uv):
    mother = Rhythm(120, variability_bpm=2, jitter=0.005)
    scenario = replace(SCENARIOS["faint"], fetus=None, mother=mother, maternal_uv=maternal_uv)
    assert not beats(monitored(simulated(scenario, 150)[0]))
