"""A faint signal gives the rate and its findings, and nothing that rests on single beats."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.ctg import faint_stv_ms
from edge.events import Twin
from host_tools.results.ctg import measure, trace_of
from tests.host_tools.sessions import beat_times, beats, faint, session_of, with_holes


def lively(time_s):
    return 140 + 2.5 * (np.sin(time_s / 7) + np.sin(time_s / 3.1 + 1) + np.sin(time_s / 1.3))


def clear(start_s, end_s, bpm=lively):
    return beats(beat_times(bpm, start_s, end_s))


def finding(ctg, feature):
    return next(one for one in ctg.findings if one.feature == feature)


def test_a_stretch_reaches_from_its_first_inferred_beat_to_its_last_and_not_over_a_long_loss():
    events = [*clear(0, 60), *faint(140, 60, 120), *faint(140, 125, 150), *faint(140, 170, 200)]
    stretches = trace_of(session_of([*events, *clear(200, 260)])).faint_stretches
    np.testing.assert_allclose(stretches, [(60, 150), (170, 200)], atol=1)


@pytest.mark.parametrize("inferred", [lambda n: n % 2 == 0, lambda n: n % 40 < 6])
def test_some_inferred_beats_among_clear_ones_are_not_faint(inferred):
    events = [replace(beat, inferred=inferred(n + 20)) for n, beat in enumerate(clear(0, 120))]
    assert trace_of(session_of(events)).faint_s == 0


def test_neither_a_few_beats_nor_doubtful_ones_are_a_faint_stretch():
    assert trace_of(session_of(beats([1, 1.4, 1.8], inferred=True))).faint_s == 0
    assert trace_of(session_of(beats(beat_times(140, 0, 60), inferred=True, doubtful=True))).faint_s == 0


def test_each_fetus_is_faint_on_its_own():
    trace = trace_of(session_of([*clear(0, 60), *map(Twin, faint(120, 0, 60))]))
    assert trace.faint_s == 0 and trace.twin.faint_s > 55


@pytest.mark.parametrize("bpm", [140, lively, lambda t: 140 + 8 * np.sin(2 * np.pi * t / 15)])
def test_an_hour_of_faint_signal_has_a_baseline_and_no_variability(bpm):
    """A fifth of its beats pass for seen, as some will in noise."""
    events = [replace(beat, inferred=n % 10 > 1) for n, beat in enumerate(faint(bpm, 0, 3600, jitter_s=0))]
    ctg = measure(session_of(events))
    assert ctg.baseline_bpm == pytest.approx(140, abs=2) and finding(ctg, "Baseline").grade == "normal"
    assert {ctg.variability_bpm, ctg.variation.stv_ms, ctg.variation.ltv_ms, ctg.hrv.sdnn_ms} == {None}
    assert ctg.grade == "not assessed" and "faint for 60 min" in finding(ctg, "Variability").reason
    assert ctg.rhythm.assessed_s == 0


def test_the_clear_part_is_measured_as_if_it_were_alone():
    alone = measure(session_of(clear(0, 900)))
    both = measure(session_of([*clear(0, 900), *faint(140, 901, 1200)]))
    assert both.variation.stv_ms == pytest.approx(alone.variation.stv_ms, abs=0.01)
    assert (both.variability_bpm, both.hrv) == (alone.variability_bpm, alone.hrv)
    assert both.grade == "normal" and "5 min of faint signal" in finding(both, "Variability").reason


@pytest.mark.parametrize(
    ("bpm", "clear_min", "faint_min", "grade"),
    [
        (lively, 8, 5, "not assessed"),
        (140, 8, 5, "not assessed"),
        (lively, 12, 15, "not assessed"),
        (lively, 40, 35, "not assessed"),
        (lively, 40, 25, "normal"),
        (140, 12, 60, "suspicious"),  # what was measured stands, and the faint hour does not add to it
        (140, 55, 60, "pathological"),
    ],
)
def test_variability_is_graded_only_on_enough_clear_signal(bpm, clear_min, faint_min, grade):
    events = [*clear(0, 60 * clear_min, bpm), *faint(140, 60 * clear_min + 1, 60 * (clear_min + faint_min))]
    assert finding(measure(session_of(events)), "Variability").grade == grade


@pytest.mark.parametrize(
    ("corners", "feature", "grade", "rhythm"),
    [
        ({0: 95}, "Baseline", "pathological", {"sustained_bradycardia"}),
        ({0: 175}, "Baseline", "suspicious", set()),
        ({400: 140, 420: 70, 740: 70, 760: 140}, "Decelerations", "pathological", {"sustained_bradycardia"}),
        ({100: 140, 100.1: 230}, "Baseline", "suspicious", {"abrupt_tachycardia"}),
    ],
)
def test_findings_of_rate_are_made_from_faint_beats(corners, feature, grade, rhythm):
    ctg = measure(session_of(faint(lambda t: np.interp(t, list(corners), list(corners.values())), 0, 1200)))
    assert finding(ctg, feature).grade == grade
    assert {one.kind for one in ctg.rhythm.findings} == rhythm


def test_a_deceleration_is_found_though_a_third_of_the_faint_beats_are_missing():
    times_s = beat_times(lambda t: np.interp(t, [400, 420, 520, 540], [140, 70, 70, 140]), 0, 720)
    ctg = measure(session_of(with_holes(beats(times_s, inferred=True), 1 / 3)))
    [dip] = ctg.decelerations
    assert (dip.start_s, dip.end_s) == pytest.approx((400, 540), abs=5)
    assert ctg.signal_share < 0.5 and finding(ctg, "Baseline").grade == "normal"


def test_the_jitter_of_faint_beats_is_no_finding():
    times_s = np.array(beat_times(140, 0, 300))
    for events in (
        faint(140, 0, 300, jitter_s=0.03),
        beats(times_s - 0.06 * (np.arange(700) % 2), inferred=True),
    ):
        assert not measure(session_of(events)).rhythm.findings


def test_the_benchmark_measures_the_faint_beats_alone_against_the_same_stretch_of_the_scalp():
    scalp = session_of([*clear(0, 300, 140), *clear(300.5, 600)], 600)
    exact, smoothed = (session_of([*clear(0, 300, 140), *faint(bpm, 300.5, 600, 0)]) for bpm in (lively, 140))
    ours, same, whole = faint_stv_ms(exact, scalp)
    assert ours == pytest.approx(same, abs=0.05) and whole < 0.6 * same
    assert faint_stv_ms(smoothed, scalp)[0] < 0.1


def test_an_abrupt_fall_whose_end_is_lost_is_not_called_gradual():
    def course(time_s):
        return np.interp(time_s, [400, 415, 470, 485], [140, 70, 70, 140])

    [seen] = measure(session_of(faint(course, 0, 800))).decelerations
    [holed] = measure(session_of([*faint(course, 0, 407), *faint(course, 420, 800)])).decelerations
    assert (seen.kind, holed.kind) == ("variable", "unclassified") and "too little" in holed.reason
