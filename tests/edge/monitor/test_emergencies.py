"""The trace holds while she pushes, at the ends of the scale, behind a filter, and beside a machine."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from edge.events import Alert, OffScale
from hal.adc import MISSING_COUNTS
from hal.simulator import SCENARIOS, Rhythm
from tests.edge.monitor.support import (
    RATE_HZ,
    assert_found,
    beats,
    monitored,
    normal_but,
    only,
    raised,
    simulated,
    statuses,
)
from tests.kernels.fetal.scene import beats_at


def going_to(bpm, over_s):
    return normal_but(fetus=Rhythm(140, course=((20, 140), (20 + over_s, bpm)), variability_bpm=0.3))


@pytest.mark.parametrize("seed", range(2))
def test_a_fall_through_a_pushing_mothers_rate_is_followed(seed):
    counts, truth = simulated("pushing", 110, seed=seed)
    events = monitored(counts)
    assert_found(events, truth.fetal_s, 1, 109)
    assert_found(events, truth.maternal_s, 1, 109, heart="maternal")
    assert "bradycardia" in raised(events)


@pytest.mark.parametrize(("bpm", "over_s"), [(32, 15), (45, 15), (280, 0.01), (325, 0.01)])
def test_the_ends_of_the_scale_are_shown_as_they_are(bpm, over_s):
    counts, truth = simulated(going_to(bpm, over_s), 80)
    events = monitored(counts)
    assert_found(events, truth.fetal_s, 1, 78, share=0.97)
    assert [status.fetal_bpm for status in statuses(events, 42, 78)] == pytest.approx([bpm] * 36, rel=0.06)


@pytest.mark.parametrize(
    ("bpm", "over_s", "way", "alert"),
    [(24, 15, OffScale.BELOW, "bradycardia"), (370, 0.01, OffScale.ABOVE, "tachycardia")],
)
def test_a_rate_off_the_scale_is_said_to_be_so_and_raises_its_alert(bpm, over_s, way, alert):
    events = monitored(simulated(going_to(bpm, over_s), 150)[0])
    later = statuses(events, 45, 145)
    assert {status.fetal_bpm for status in later} == {None}
    assert np.mean([status.off_scale is way for status in later]) > 0.9
    assert alert in raised(events)


def test_a_heart_too_fast_for_the_lattice_is_never_drawn_at_half_its_rate():
    events = monitored(simulated(going_to(460, 0.01), 60)[0])
    assert not [beat for beat in beats(events, 24) if beat.interval_s]
    assert {status.fetal_bpm for status in statuses(events, 27)} == {None}


def test_a_fetus_is_shown_behind_a_low_pass_at_35_hz():
    counts, truth = simulated()
    smooth = signal.sosfiltfilt(signal.butter(4, 35, fs=RATE_HZ, output="sos"), counts, axis=0)
    assert_found(monitored(smooth.round().astype(np.int32)), truth.fetal_s, 1, 59)


@pytest.mark.parametrize("per_min", [70, 120, 143])
def test_a_stimulator_is_reported_and_the_fetus_beside_it_is_shown(per_min):
    counts, truth = simulated(replace(SCENARIOS["stimulator"], stimulator_per_min=per_min))
    events = monitored(counts)
    assert_found(events, truth.fetal_s, 1, 59, share=0.95)
    assert [status.interference_per_min for status in statuses(events, 20, 55)] == pytest.approx(
        [per_min] * 35, abs=1
    )
    assert raised(events) == {"interference"}


@pytest.mark.parametrize("bpm", [120, 150])
def test_a_heart_with_almost_no_variability_is_no_machine(bpm):
    counts, truth = simulated(normal_but(fetus=Rhythm(bpm, variability_bpm=0.3, jitter=0.0015)))
    events = monitored(counts)
    assert_found(events, truth.fetal_s, 1, 59)
    assert not only(Alert, events)


@pytest.mark.parametrize(("wanders_for_s", "machine"), [(0, True), (30, False)])
def test_a_steady_spell_makes_no_machine_of_a_rhythm_that_has_wandered(wanders_for_s, machine):
    counts, _ = simulated("no-fetus", 80)
    frames = np.arange(100, len(counts) - 150, 215.0)
    frames += 15 * np.sin(frames / 800) * (frames < wanders_for_s * RATE_HZ)
    frames += np.random.default_rng(0).normal(0, 0.6, len(frames))
    events = monitored(counts + beats_at(frames, 300, len(counts)).astype(np.int32))
    assert ("interference" in raised(events), not beats(events, 70)) == (machine, machine)


def test_single_lost_frames_leave_the_trace_whole():
    counts, _ = simulated()
    counts[np.random.default_rng(0).random(len(counts)) < 0.003] = MISSING_COUNTS
    events = monitored(counts)
    for heart in ("fetal", "maternal"):
        assert sum(beat.interval_s or 0 for beat in beats(events, heart=heart)) > 58


@pytest.mark.parametrize("seed", range(3))
def test_an_electrode_that_comes_back_gives_no_false_beat_of_hers(seed):
    counts, truth = simulated("lead-off", 100, leads=8 if seed else 4, seed=seed)
    events = monitored(counts)
    assert_found(events, truth.maternal_s, 1, 69.5, share=0.97, heart="maternal")
    assert_found(events, truth.maternal_s, 69.5, 99, share=0.2, heart="maternal")
