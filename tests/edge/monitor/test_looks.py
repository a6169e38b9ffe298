"""A plain fetus is shown whatever it looks like, and when its looks change."""

from dataclasses import replace

import numpy as np
import pytest

from edge.events import Twin
from hal.simulator import SCENARIOS, Rhythm, Simulation
from tests.edge.monitor.support import (
    RATE_HZ,
    assert_found,
    beats,
    monitored,
    normal_but,
    simulated,
    statuses,
)
from tests.kernels.fetal.scene import beats_at, heart_times

TURNED_LEADS, TURNED_SIGNS = [2, 0, 3, 1], np.array([1, -1, -1, 1])
COUNTS_PER_UV = 21


def turned_from(x, start_s):
    share = np.clip(np.arange(len(x)) / RATE_HZ - start_s, 0, 1)[:, None]
    return (1 - share) * x + share * TURNED_SIGNS * x[:, TURNED_LEADS]


def as_counts(microvolts):
    return np.round(COUNTS_PER_UV * microvolts).astype(np.int32)


@pytest.mark.parametrize("seed", range(3))
def test_ventricular_bigeminy_is_not_drawn_at_half_its_rate(seed):
    counts, truth = simulated("fetal-bigeminy", 90, seed=seed)
    events = monitored(counts)
    assert_found(events, truth.fetal_s, 1, 89, share=0.97)
    assert min(status.fetal_bpm or 140 for status in statuses(events)) > 105


@pytest.mark.parametrize("bpm", [70, 210])
def test_nor_is_it_in_a_slow_or_a_fast_heart(bpm):
    counts, truth = simulated(normal_but(fetus=replace(SCENARIOS["fetal-bigeminy"].fetus, bpm=bpm)), 70)
    events = monitored(counts)
    assert_found(events, truth.fetal_s, 40, 69, share=0.9)
    assert min(status.fetal_bpm or bpm for status in statuses(events)) > 0.75 * bpm


def rates_after_halving(lump_height, scatter_frames=0):
    """From 30 s on, every second beat gives way to an early lump, each of a shape of its own."""
    counts, rng = simulated("no-fetus")[0], np.random.default_rng(0)
    frames = heart_times(215, len(counts))
    replaced = (np.arange(len(frames)) % 2 == 1) & (frames > 30 * RATE_HZ)
    fetus = beats_at(frames[~replaced], 300, len(counts))
    for frame in frames[replaced].astype(int) - 50:
        frame += rng.integers(-scatter_frames, 2 * scatter_frames + 1)
        fetus[frame - 15 : frame + 15] += lump_height * np.hanning(30)[:, None] * rng.normal(size=(30, 4))
    events = monitored(counts + fetus.astype(np.int32))
    return [status.fetal_bpm for status in statuses(events, 35, 57) if status.fetal_bpm]


def test_a_sudden_half_rate_is_drawn_only_if_nothing_lies_between_the_beats():
    assert rates_after_halving(lump_height=0) == pytest.approx([70] * 22, abs=3)
    assert min(rates_after_halving(lump_height=110), default=140) > 105


def test_a_half_rate_is_not_drawn_while_the_mothers_beats_stand_in_for_the_missing_ones():
    counts, truth = simulated(normal_but(fetus=None, mother=Rhythm(70, jitter=0.01)))
    usual = heart_times(215, len(counts))
    frames = np.append(
        usual[usual < 30 * RATE_HZ], (truth.maternal_s[truth.maternal_s > 30.6] - 0.26) * RATE_HZ
    )
    events = monitored(counts + beats_at(frames[:-2], 300, len(counts)).astype(np.int32))
    assert len(beats(events, 31, 36)) > 4
    assert not [beat for beat in beats(events, 31) if beat.interval_s]


def test_spikes_that_keep_no_step_with_a_blocked_heart_do_not_blank_it():
    rates = rates_after_halving(lump_height=110, scatter_frames=100)
    assert len(rates) >= 15 and rates == pytest.approx([70] * len(rates), abs=3)


@pytest.mark.parametrize("seed", range(4))
def test_the_beats_lost_while_a_fetus_turns_are_not_drawn_as_a_pause(seed):
    parts = Simulation("normal", leads=4, rate_hz=RATE_HZ, seed=seed).signals(60)
    turned = np.arange(len(parts.fetal_uv))[:, None] // (10 * RATE_HZ) % 2 == 1
    fetal_uv = np.where(turned, 0.5 * TURNED_SIGNS * parts.fetal_uv[:, TURNED_LEADS], parts.fetal_uv)
    found = beats(monitored(as_counts(parts.maternal_uv + parts.noise_uv + fetal_uv)))
    assert len(found) > 100 and max(beat.interval_s or 0 for beat in found) < 0.6


@pytest.mark.parametrize("seed", range(2))
def test_a_fetus_that_turns_is_lost_for_no_more_than_a_few_beats(seed):
    simulation = Simulation("normal", leads=4, rate_hz=RATE_HZ, seed=seed)
    parts = simulation.signals(60)
    events = monitored(as_counts(parts.maternal_uv + parts.noise_uv + turned_from(parts.fetal_uv, 30)))
    assert_found(events, simulation.truth(60).fetal_s, 1, 59, share=0.95)


@pytest.mark.parametrize("seed", range(3))
def test_a_mother_who_turns_is_found_again_and_is_no_twin(seed):
    simulation = Simulation(normal_but(maternal_uv=120, fetal_uv=45), leads=4, rate_hz=RATE_HZ, seed=seed)
    parts, truth = simulation.signals(90), simulation.truth(90)
    events = monitored(as_counts(turned_from(parts.maternal_uv + parts.fetal_uv, 30) + parts.noise_uv))
    assert_found(events, truth.maternal_s, 42, 89, heart="maternal")
    assert_found(events, truth.fetal_s, 42, 89, share=0.95)
    assert not [event for event in events if isinstance(event, Twin)]


def test_a_fetus_is_shown_beside_a_mother_80_times_as_tall():
    counts, truth = simulated(normal_but(maternal_uv=1600))
    assert_found(monitored(counts), truth.fetal_s, 1, 59, share=0.9)


def test_a_fetus_whose_rate_swings_with_its_breathing_is_shown():
    counts, _ = simulated("no-fetus")
    frames = np.cumsum(225 + 13 * np.sin(1.5 * np.arange(130)))
    events = monitored(counts + beats_at(frames, 200, len(counts)).astype(np.int32))
    assert_found(events, frames / RATE_HZ, 1, 57)
    assert np.std([beat.interval_s for beat in beats(events, 5, 55)]) == pytest.approx(0.0184, abs=0.002)
