"""Leads that fail, and signals that change."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.figures import MATERNAL_MATCH_S
from edge import Monitor
from edge.events import Alert
from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT, FULL_SCALE_COUNTS, MISSING_COUNTS
from hal.simulator import SCENARIOS
from tests.edge.monitor.support import (
    RATE_HZ,
    assert_found,
    beats,
    distances_s,
    monitored,
    normal_but,
    only,
    simulated,
    statuses,
)

FAULTY = slice(20 * RATE_HZ, 40 * RATE_HZ)


def assert_dropped_and_taken_back(events, truth, state):
    assert {status.leads[1].state for status in statuses(events, 21, 40)} == {state}
    assert {lead.state for status in statuses(events, 42) for lead in status.leads} == {"ok"}
    assert statuses(events)[-1].leads[1].quality > 0
    assert [(alert.kind, alert.active) for alert in only(Alert, events)] == [
        ("lead_off", True),
        ("lead_off", False),
    ]
    assert_found(events, truth.fetal_s, 1, 59, share=0.95)


@pytest.mark.parametrize(
    ("level", "state"), [(77, "flat"), (-FULL_SCALE_COUNTS, "railed"), (MISSING_COUNTS, "off")]
)
def test_a_dead_lead_is_dropped_and_taken_back(level, state):
    counts, truth = simulated()
    counts[FAULTY, 1] = level
    counts[FAULTY.stop :, 1] += 2_000_000
    assert_dropped_and_taken_back(monitored(counts), truth, state)


def test_a_detached_lead_is_ignored_whatever_it_carries():
    counts, truth = simulated()
    counts[FAULTY, 1] = np.random.default_rng(0).integers(-(10**6), 10**6, 20 * RATE_HZ)
    monitor = Monitor(RATE_HZ, 4)
    events = monitor.push(counts[: FAULTY.start]) + monitor.push(counts[FAULTY], lead_off=0b10)
    assert_dropped_and_taken_back(
        events + monitor.push(counts[FAULTY.stop :]) + monitor.finish(), truth, "off"
    )


def test_recovers_from_a_fall_in_amplitude_and_from_a_spike():
    counts, truth = simulated(normal_but(fetal_uv=30, fetal_gain=((120, 1), (120.01, 1 / 3))), 210)
    counts[180 * RATE_HZ : 180 * RATE_HZ + 10] += round(5000 / DEFAULT_MICROVOLTS_PER_COUNT)
    events = monitored(counts)
    for start_s, stop_s in ((1, 119), (130, 179), (185, 209)):
        assert_found(events, truth.fetal_s, start_s, stop_s, share=0.95)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise_gain", [1, 100], ids=["quiet", "loud"])
def test_both_hearts_are_found_when_the_electrodes_take_hold_after_the_start(noise_gain, seed):
    counts, truth = simulated(seed=seed)
    noise = simulated(replace(SCENARIOS["no-fetus"], mother=None), seed=seed)[0]
    contact = np.clip(np.arange(len(counts)) / RATE_HZ - 20, 0, 1)[:, None]
    events = monitored((contact * counts + (1 - contact) * noise_gain * noise).astype(np.int32))
    hers_s = [beat.time_s for beat in beats(events, 32, heart="maternal")]
    assert len(hers_s) > 30 and distances_s(hers_s, truth.maternal_s).max() < MATERNAL_MATCH_S
    assert_found(events, truth.fetal_s, 42, 59)


def test_a_beat_under_a_burst_is_marked_inferred_or_left_out():
    counts, truth = simulated()
    hidden_s = truth.fetal_s[30:120:10]
    for frame in (hidden_s * RATE_HZ).astype(int):
        counts[frame - 40 : frame + 40] += np.random.default_rng(frame).integers(-9999, 9999, (80, 4))
    found = beats(monitored(counts))
    hidden = [beat for beat in found if np.abs(hidden_s - beat.time_s).min() < 0.1]
    assert hidden
    assert all(beat.inferred for beat in hidden)
    assert sum(beat.inferred for beat in found) <= len(hidden) + 2


@pytest.mark.parametrize("heart", ["fetal", "maternal"])
@pytest.mark.parametrize("loss", ["follows", "ends there", "is the end"])
def test_a_complex_that_a_loss_cuts_short_gives_no_wrong_interval(heart, loss):
    for after_r_s in (-0.02, -0.01, 0.02, 0.03):
        counts, truth = simulated(seconds=24)
        true_s = getattr(truth, f"{heart}_s")
        cut = int((true_s[true_s > 20][0] + after_r_s) * RATE_HZ)
        counts[slice(cut - 500, cut) if loss == "ends there" else slice(cut, cut + 500)] = MISSING_COUNTS
        found = beats(monitored(counts[:cut] if loss == "is the end" else counts), 17, 23, heart)
        timed = [beat for beat in found if beat.interval_s]
        true_intervals_s = [np.diff(true_s)[np.abs(true_s[1:] - beat.time_s).argmin()] for beat in timed]
        assert timed and [beat.interval_s for beat in timed] == pytest.approx(true_intervals_s, abs=0.01)
