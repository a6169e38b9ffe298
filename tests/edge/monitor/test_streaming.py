"""What a caller can count on, whatever the signal."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings

from edge import Monitor
from edge.events import Beat, Gap, Status, Waveform
from hal.adc import FULL_SCALE_COUNTS, MISSING_COUNTS
from kernels.processor import has_avx2
from tests.edge.monitor.support import RATE_HZ, assert_found, beats, monitored, only, simulated, statuses
from tests.kernels.support import block_sizes, blocks, full_scale


@pytest.mark.parametrize("rate_hz", [250, 500, 1000, 2000])
@pytest.mark.parametrize("leads", [1, 3, 8])
def test_finds_both_hearts_at_every_rate(rate_hz, leads):
    counts, truth = simulated(seconds=30, leads=leads, rate_hz=rate_hz)
    events = monitored(counts, rate_hz)
    assert_found(events, truth.fetal_s, 1, 29)
    assert_found(events, truth.maternal_s, 1, 29, heart="maternal")


def test_intervals_are_finer_than_a_sample():
    counts, truth = simulated()
    found = beats(monitored(counts), 2, 58)
    ends = np.searchsorted(truth.fetal_s, [beat.time_s - 0.1 for beat in found])
    errors_s = [beat.interval_s for beat in found] - (truth.fetal_s[ends] - truth.fetal_s[ends - 1])
    assert np.abs(errors_s).mean() < 0.0005  # whole samples of 2 ms would give 0.00067 with no noise


@settings(max_examples=12)
@given(sizes=block_sizes)
def test_block_sizes_change_nothing(sizes):
    counts, _ = simulated("muscle", 40)
    counts[9000:9500] = MISSING_COUNTS
    monitor = Monitor(RATE_HZ, 4, best_effort=True)
    events = [event for block in blocks(counts, sizes) for event in monitor.push(block)]
    assert events + monitor.finish() == monitored(counts, best_effort=True)


@settings(max_examples=4)
@given(sizes=block_sizes)
def test_block_sizes_change_nothing_for_a_faint_fetus(sizes):
    counts, _ = simulated("faint", 60)
    monitor = Monitor(RATE_HZ, 4)
    events = [event for block in blocks(counts, sizes) for event in monitor.push(block)]
    assert beats(events) and events + monitor.finish() == monitored(counts)


@pytest.mark.parametrize("cut_s", [15, 21.37, 33.1])
def test_cutting_a_record_short_changes_no_beat_more_than_5_s_before(cut_s):
    counts, _ = simulated("muscle", 40)
    whole, cut = (monitored(x, best_effort=True) for x in (counts, counts[: int(cut_s * RATE_HZ)]))
    assert only(Beat, cut, 0, cut_s - 5) == only(Beat, whole, 0, cut_s - 5) != []


def test_first_beats_come_within_15_s_and_later_ones_within_5_s():
    counts, _ = simulated()
    monitor, arrivals = Monitor(RATE_HZ, 4), []
    for end in range(50, len(counts) + 1, 50):
        arrivals += [(end / RATE_HZ, beat) for beat in only(Beat, monitor.push(counts[end - 50 : end]))]
    assert next(now_s for now_s, beat in arrivals if beat.heart == "fetal") <= 15
    assert max(now_s - beat.time_s for now_s, beat in arrivals if beat.time_s > 10) <= 5


def test_beats_and_statuses_are_in_order_with_a_status_each_second():
    events = monitored(simulated("lead-off", 100)[0])
    times_s = [event.time_s for event in only((Beat, Status), events)]
    assert times_s == sorted(times_s)
    assert [status.time_s for status in statuses(events)] == list(range(1, 101))


@pytest.mark.parametrize("lost", [1, 8, 9, 400, 20_000])
def test_a_gap_keeps_time_and_an_interval_spans_no_more_than_16_ms_of_it(lost):
    counts, truth = simulated(seconds=100)
    monitor, end_s = Monitor(RATE_HZ, 4), 20 + lost / RATE_HZ
    events = monitor.push(counts[:10_000]) + monitor.gap(lost) + monitor.push(counts[10_000 + lost :])
    events += monitor.finish()
    assert only(Gap, events) == [Gap(20.0, lost / RATE_HZ)]
    assert statuses(events)[-1].lost_samples == lost
    assert not only(Beat, events, 20.05, end_s - 0.05)
    for heart in ("fetal", "maternal"):
        assert (beats(events, 20, heart=heart)[0].interval_s is None) == (lost > 8)
    assert_found(events, truth.fetal_s, end_s + 5, 99)


@pytest.mark.parametrize("frames", [0, 1, 300, 500, 700])
def test_too_few_beats_give_no_fetal_rate(frames):
    events = monitored(simulated()[0][:frames])
    assert not [status for status in only(Status, events) if status.fetal_bpm]
    assert all(event.time_s <= frames / RATE_HZ for event in events)


def test_full_scale_input_is_counted_and_gives_no_fetus():
    events = monitored(full_scale(20_000, FULL_SCALE_COUNTS - 300).astype(np.int32))
    assert statuses(events)[-1].saturations > 0
    assert not beats(events)


def test_any_integer_type_and_layout_gives_the_same_events():
    counts, _ = simulated(seconds=20)
    assert monitored(np.asfortranarray(counts)) == monitored(counts.astype(np.int64)) == monitored(counts)


def test_waveforms_join_up():
    counts, _ = simulated(seconds=20)
    monitor = Monitor(RATE_HZ, 4)
    monitor.waveforms = True
    pieces = only(Waveform, monitor.push(counts) + monitor.finish())
    abdominal = np.vstack([piece.abdominal_uv for piece in pieces])
    assert abdominal.shape == counts.shape
    assert np.vstack([piece.fetal_uv for piece in pieces]).std() < 0.3 * abdominal.std()


@pytest.mark.parametrize(
    ("samples", "error", "cause"),
    [
        (np.zeros((10, 3), np.int32), ValueError, "4 leads"),
        (np.zeros(10, np.int32), ValueError, "4 leads"),
        (np.zeros((10, 4)), TypeError, "integer counts"),
    ],
)
def test_refuses_bad_blocks(samples, error, cause):
    with pytest.raises(error, match=cause):
        Monitor(RATE_HZ, 4).push(samples)


def test_refuses_a_negative_gap_and_samples_after_the_end():
    monitor = Monitor(RATE_HZ, 4)
    with pytest.raises(ValueError, match="negative"):
        monitor.gap(-1)
    monitor.finish()
    with pytest.raises(ValueError, match="finished"):
        monitor.push(np.zeros((1, 4), np.int32))


TRANSCRIPT = """
import sys, numpy as np
from edge import Monitor
monitor = Monitor(1000, 8, best_effort=True)
print(sys.modules["kernels.lanes"].__name__)
print(monitor.push(np.load(sys.argv[1])) + monitor.finish())
"""


@pytest.mark.skipif(not has_avx2(), reason="this processor has only the plain build")
def test_the_vector_and_plain_builds_give_the_same_events(tmp_path):
    counts, _ = simulated("mains", 30, leads=8, rate_hz=1000)
    loud = full_scale(10_000, FULL_SCALE_COUNTS - 300).astype(np.int32)
    faint, _ = simulated("faint", 60, leads=8, rate_hz=1000)
    np.save(tmp_path / "counts.npy", np.vstack([faint, counts, loud, counts]))
    vector, plain = (
        subprocess.check_output(
            [sys.executable, "-c", TRANSCRIPT, tmp_path / "counts.npy"],
            env={**os.environ, "FETALPATCH_AVX2": setting},
            text=True,
        ).splitlines()
        for setting in "10"
    )
    assert (vector[0], plain[0]) == ("kernels.lanes_avx2", "kernels.lanes")
    assert vector[1].count("Beat(") > 200
    assert vector[1] == plain[1]
