"""Never invent a heartbeat."""

from dataclasses import replace

import numpy as np
import pytest

from edge import Monitor
from edge.events import Alert, Beat
from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT, FULL_SCALE_COUNTS
from hal.simulator import SCENARIOS
from tests.edge.monitor.support import (
    RATE_HZ,
    assert_found,
    beats,
    monitored,
    normal_but,
    only,
    simulated,
    states,
    statuses,
)

ALONE = {name: scenario for name, scenario in SCENARIOS.items() if scenario.fetus is None} | {
    name: replace(SCENARIOS[name], fetus=None) for name in ("maternal-ectopics", "muscle", "motion")
}


@pytest.mark.parametrize("leads", [1, 8])
@pytest.mark.parametrize("name", ALONE)
def test_no_fetus_gives_no_beat_and_no_rate(name, leads):
    events = monitored(simulated(ALONE[name], leads=leads)[0])
    assert not beats(events)
    assert {(status.state, status.fetal_bpm) for status in statuses(events)} == {("no_fetal_signal", None)}


def test_best_effort_marks_what_it_would_not_show():
    found = beats(monitored(simulated("no-fetus")[0], best_effort=True))
    assert found
    assert all(beat.doubtful for beat in found)
    assert np.mean([beat.quality for beat in found]) < 0.1


@pytest.mark.parametrize("ratio_db", [-9, -20])
def test_a_small_fetus_is_found(ratio_db):
    counts, truth = simulated(normal_but(fetal_to_maternal_db=ratio_db))
    assert_found(monitored(counts), truth.fetal_s, 1, 59)


@pytest.mark.parametrize("seed", range(3))
def test_a_stopped_heart_is_reported_within_3_s(seed):
    counts, truth = simulated("arrest", 100, seed=seed)
    events, last_s = monitored(counts), truth.fetal_s[-1]
    assert_found(events, truth.fetal_s, 1)
    lost_s, state = states(events)[-1]
    assert state == "no_fetal_signal"
    assert last_s < lost_s <= last_s + 3
    assert {status.fetal_bpm for status in statuses(events, lost_s)} == {None}
    assert [(alert.kind, alert.active) for alert in only(Alert, events)] == [("signal_loss", True)]


@pytest.mark.parametrize("start_s", [0, 30, 75], ids=["start", "middle", "end"])
@pytest.mark.parametrize("level", [0, 123_456, FULL_SCALE_COUNTS], ids=["zero", "constant", "rail"])
def test_a_flat_stretch_has_no_beats_and_the_rest_has(level, start_s):
    counts, truth = simulated(seconds=120)
    stop_s = start_s + 45
    counts[start_s * RATE_HZ : stop_s * RATE_HZ] = level
    events = monitored(counts)
    assert not only(Beat, events, start_s + 0.1, stop_s - 0.1)
    assert {status.state for status in statuses(events, start_s + 4, stop_s)} == {"no_signal"}
    assert max(beat.interval_s or 0 for beat in only(Beat, events)) < 1.6
    assert_found(events, truth.fetal_s, 1, start_s - 1)
    assert_found(events, truth.fetal_s, stop_s + 10, 119)


def test_an_hour_of_noise_has_no_rate_and_the_lock_comes_back():
    counts, truth = simulated()
    monitor, rng = Monitor(RATE_HZ, 4), np.random.default_rng(0)
    events = monitor.push(counts[: 30 * RATE_HZ])
    for _ in range(60):
        noise = rng.normal(0, 20 / DEFAULT_MICROVOLTS_PER_COUNT, (60 * RATE_HZ, 4))
        events += monitor.push(counts[30 * RATE_HZ] + noise.astype(np.int32))
    events += monitor.push(counts[30 * RATE_HZ :]) + monitor.finish()
    assert not beats(events, 33, 3630)
    assert {(s.fetal_bpm, s.maternal_bpm) for s in statuses(events, 45, 3625)} == {(None, None)}
    assert_found(events, truth.fetal_s + 3600, 3645, 3659)
