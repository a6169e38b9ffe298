"""For each stage that ordinary signals can do without, a signal that needs it."""

from dataclasses import replace

import numpy as np

from hal.simulator import SCENARIOS
from tests.edge.monitor.support import (
    RATE_HZ,
    assert_found,
    beats,
    distances_s,
    monitored,
    normal_but,
    simulated,
)
from tests.kernels.fetal.scene import beats_at


def appearing_at(time_s):
    return ((0, 1), (0.01, 0), (time_s, 0), (time_s + 1, 1))


def test_what_the_canceller_leaves_of_a_tall_mother_is_counted_as_noise():
    counts, truth = simulated(normal_but(maternal_uv=600, fetal_uv=4), 45, leads=1, seed=1)
    assert_found(monitored(counts), truth.fetal_s, share=0.75)


def test_a_beat_that_is_hard_to_time_is_drawn_towards_its_neighbours():
    counts, truth = simulated(normal_but(maternal_uv=600, fetal_uv=8), 45, leads=1, seed=1)
    errors_s = distances_s([beat.time_s for beat in beats(monitored(counts))], truth.fetal_s)
    assert len(errors_s) > 95 and np.sqrt(np.mean(errors_s**2)) < 0.0025


def test_in_the_first_minute_a_fetus_that_appears_is_found_quickly():
    scenario = replace(SCENARIOS["maternal-ectopics"], fetal_uv=8, fetal_gain=appearing_at(15))
    counts, truth = simulated(scenario, 45, leads=1, seed=1)
    assert_found(monitored(counts), truth.fetal_s, 20, 44, share=0.95)


def test_her_ectopic_beats_are_found_before_their_shape_is_known():
    counts, truth = simulated("no-fetus-bigeminy", 30, leads=1, seed=3)
    assert_found(monitored(counts), truth.maternal_s, share=0.9, heart="maternal")


def beside_a_wave_of_hers(fetal_uv, earliest_s, latest_s):
    """A fetus that appears at 20 s, and a taller wave that follows her beats too loosely to cancel."""
    counts, truth = simulated(normal_but(fetal_uv=fetal_uv, fetal_gain=appearing_at(20)), 60)
    delays_s = np.random.default_rng(0).uniform(earliest_s, latest_s, len(truth.maternal_s))
    waves = beats_at((truth.maternal_s + delays_s) * RATE_HZ, 400, len(counts))
    return monitored(counts + waves.astype(np.int32)), truth


def test_a_wave_that_keeps_step_with_her_does_not_delay_the_search_for_a_fetus():
    events, truth = beside_a_wave_of_hers(8, 0.25, 0.29)
    assert_found(events, truth.fetal_s, 22, 59, share=0.9)


def test_a_faint_fetus_takes_the_first_place_from_a_taller_rhythm():
    events, truth = beside_a_wave_of_hers(5, 0.4, 0.46)
    assert_found(events, truth.fetal_s, 40, 59, share=0.9)


def test_her_shape_is_learnt_again_when_it_changes_so_that_noise_cannot_hide_her():
    counts, truth = simulated("no-fetus", 70)
    counts[20 * RATE_HZ :] = np.roll(counts[20 * RATE_HZ :], 1, axis=1)
    shared = np.convolve(np.random.default_rng(0).normal(0, 150, len(counts)), np.hanning(15), "same")
    shared[: 40 * RATE_HZ] = 0
    events = monitored(counts + np.outer(shared, [1, 0.9, -0.8, 1.1]).astype(np.int32))
    assert_found(events, truth.maternal_s, 45, 69, share=0.9, heart="maternal")
