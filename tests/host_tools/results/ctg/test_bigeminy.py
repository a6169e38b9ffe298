"""Bigeminy at 140 is named, and reads as 140 everywhere."""

from dataclasses import replace

import numpy as np
import pytest

from edge.alerts import AlertLimits, AlertWatcher
from edge.events import AlertKind
from edge.monitoring.rates import Pulse
from host_tools.results.ctg import measure
from host_tools.results.reports.content import gather
from host_tools.results.summary import summarise
from tests.host_tools.sessions import beat_times, beats, session_of, status, with_holes

CALM = [0.42] * 20


def ectopic(end_s, from_s=0, to_s=np.inf, every=2, first=1, missing=0.0, seed=0):
    """Beats at about 140, of which some are 0.12 s early and a share is missing."""
    times_s = np.array(beat_times(lambda t: 140 + 4 * np.sin(t / 7) + 2 * np.sin(t / 2), 1, end_s))
    early = (np.arange(len(times_s)) % every == first) & (times_s >= from_s) & (times_s < to_s)
    return with_holes(beats(times_s - 0.12 * early), missing, seed), times_s[early] - 0.12


def of_kind(ctg, kind):
    return [one for one in ctg.rhythm.findings if one.kind == kind]


@pytest.mark.parametrize("missing", [0, 0.05, 0.15])
@pytest.mark.parametrize(("from_s", "first"), [(0, 0), (0, 1), (40, 1)])
def test_it_is_one_run_at_the_true_rate_with_no_variability(from_s, first, missing):
    events, early_s = ectopic(900, from_s, first=first, missing=missing)
    ctg = measure(session := session_of(events))
    assert {one.kind for one in ctg.rhythm.findings} == {"bigeminy", "premature_beat"}
    [run] = of_kind(ctg, "bigeminy")
    assert (run.start_s, run.end_s) == pytest.approx((from_s, 900), abs=4)
    found_s = [one.start_s for one in of_kind(ctg, "premature_beat")]
    assert np.isin(found_s, early_s.round(4)).all() and len(found_s) > (0.99 - 2.5 * missing) * len(early_s)
    assert np.nanmax(np.abs(ctg.trace.fetal_bpm[4 * (from_s + 4) : -16] - 140)) < 8
    assert ctg.baseline_bpm == pytest.approx(140, abs=2) and not ctg.accelerations + ctg.decelerations
    assert summarise(session, ctg)["fetal"]["median_bpm"] == pytest.approx(140, abs=2)
    assert (
        (ctg.hrv.sdnn_ms or 0) < 15 and (ctg.variability_bpm or 0) < 15 and (ctg.variation.stv_ms or 0) < 15
    )
    assert ctg.grade in ("not assessed", "normal")


def test_each_run_is_its_own_and_the_beats_between_them_are_normal():
    ctg = measure(
        session_of(ectopic(200, 30, 60)[0] + [b for b in ectopic(400, 300, 330)[0] if b.time_s > 201])
    )
    spans_s = [(one.start_s, one.end_s) for one in of_kind(ctg, "bigeminy")]
    np.testing.assert_allclose(spans_s, [(30, 60), (300, 330)], atol=1)
    assert ctg.trace.normal[4 * 62 : 4 * 198].all() and not of_kind(ctg, "pause")


def test_the_report_names_it_on_each_row_of_paper_that_it_reaches():
    session = session_of(ectopic(1200, 400, 600)[0])
    rows = gather(session, measure(session), 3).trace_rows()
    named = [any(getattr(shape, "text", "") == "bigeminy" for shape in row.shapes) for row in rows]
    assert named == [True, True, False]


def test_a_run_does_not_reach_across_a_long_loss():
    events = [beat for beat in ectopic(100)[0] if not 40 < beat.time_s < 60]
    assert len(of_kind(measure(session_of(events)), "bigeminy")) == 2


@pytest.mark.parametrize("missing", [0, 0.05, 0.15])
@pytest.mark.parametrize("every", [3, 4, 11])
def test_rarer_premature_beats_are_named_one_by_one(every, missing):
    events, early_s = ectopic(600, every=every, missing=missing)
    ctg = measure(session_of(events))
    assert {one.kind for one in ctg.rhythm.findings} == {"premature_beat"}
    found_s = [one.start_s for one in ctg.rhythm.findings]
    assert np.isin(found_s, early_s.round(4)).all() and len(found_s) > (0.98 - 5 * missing) * len(early_s)
    assert ctg.baseline_bpm == pytest.approx(140, abs=3) and (ctg.variability_bpm or 0) < 15
    assert (ctg.hrv.sdnn_ms or 0) < 15


@pytest.mark.parametrize(("pairs", "runs"), [(3, 0), (4, 1)])
def test_it_takes_four_premature_beats(pairs, runs):
    ctg = measure(session_of(beats(np.cumsum([1, *CALM, *[0.31, 0.55] * pairs, *CALM]))))
    assert len(of_kind(ctg, "bigeminy")) == runs and len(of_kind(ctg, "premature_beat")) == pairs


def test_its_last_pause_is_level_too():
    trace = measure(session_of(beats(np.cumsum([1, *CALM, *[0.33, 0.51] * 10, *CALM])))).trace
    assert np.nanmin(trace.fetal_bpm) > 135


def test_short_intervals_that_holes_leave_alone_are_no_tachycardia():
    events = beats(np.cumsum([1, *[0.31, 0.55] * 40]))
    events[30:48:2] = [replace(beat, interval_s=None) for beat in events[30:48:2]]
    ctg = measure(session_of(events))
    assert not of_kind(ctg, "abrupt_tachycardia") and np.nanmax(ctg.trace.fetal_bpm) < 145


def test_a_pause_amid_bigeminy_is_not_levelled_away():
    pairs_s = [0.31, 0.55] * 20
    trace = measure(session_of(beats(np.cumsum([1, *pairs_s, 0.31, 1.5, *pairs_s])))).trace
    assert np.nanmin(trace.fetal_bpm) == pytest.approx(40)


@pytest.mark.parametrize("missing", [0, 0.15])
def test_the_patch_raises_no_alarm_of_rate(missing):
    events, pulse, watcher = ectopic(900, missing=missing)[0], Pulse(), AlertWatcher(AlertLimits())
    for second in range(2, 900):
        while events[0].time_s <= second:
            pulse.add(events[0].time_s, events.pop(0).interval_s)
        raised = {alert.kind for alert in watcher.check(status(second, pulse.rate_bpm(second)))}
        assert not raised & {AlertKind.BRADYCARDIA, AlertKind.TACHYCARDIA}


def test_one_calm_minute_before_it_does_not_grade_variability_and_the_report_warns():
    events = beats(beat_times(140, 0, 70)) + [beat for beat in ectopic(900)[0] if beat.time_s > 71]
    ctg = measure(session := session_of(events))
    [variability] = [one for one in ctg.findings if one.feature == "Variability"]
    assert variability.grade == "not assessed" and "only 1 min" in variability.reason
    report = gather(session, ctg, 3)
    assert any(warning.startswith("Bigeminy") for warning in report.warnings)
    assert ("Of those, with a full pause", "0") not in report.fetuses[0].measures[2].rows
