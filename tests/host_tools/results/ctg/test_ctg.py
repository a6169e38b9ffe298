from dataclasses import replace

import numpy as np
import pytest

from benchmarks.ctg import monitored, stv_against_scalp, ward_traces
from edge.events import Contraction
from hal.simulator import SimulatedAdc, Simulation
from host_tools.results.ctg import Trace, measure, measure_trace, trace_of
from tests.host_tools.sessions import beat_times, beats, session_of


def wave(time_s, height_bpm=5.0):
    """Irregular enough not to be sinusoidal."""
    return height_bpm * (np.sin(time_s / 7) + np.sin(time_s / 3.1 + 1) + np.sin(time_s / 1.3)) / 2


def dip(time_s, start_s, down_s, flat_s, up_s, depth_bpm):
    corners = np.cumsum([start_s, down_s, flat_s, up_s])
    return -depth_bpm * np.sin(np.interp(time_s, corners, [0, np.pi / 2, np.pi / 2, 0])) ** 2


def measured(minutes, bpm, contractions_s=()):
    time_s = np.arange(0, 60 * minutes, 0.25)
    contractions = [Contraction(start_s, start_s + 45, start_s + 90, 80) for start_s in contractions_s]
    return measure_trace(Trace.from_rates(bpm(time_s) + 0 * time_s, 0 * time_s), contractions)


def test_the_trace_shows_each_interval_where_it_lies_and_nothing_in_a_gap():
    trace = trace_of(session_of([*beats([0.1, 0.6, 1.35]), *beats([3.1, 3.5])], 4))
    blank = np.nan
    wanted = [blank, 120, 120, 80, 80, 80, *[blank] * 7, 150, 150, blank]
    np.testing.assert_allclose(trace.fetal_bpm, wanted)


def test_doubtful_beats_are_drawn_apart_and_never_measured():
    ctg = measure(session_of(beats(beat_times(140, 0, 700), doubtful=True)))
    assert np.nanmedian(ctg.trace.doubtful_bpm) == pytest.approx(140, abs=0.1)
    assert (ctg.signal_share, ctg.baseline_bpm, ctg.variation.stv_ms, ctg.hrv.sdnn_ms) == (
        0,
        None,
        None,
        None,
    )


def test_stv_and_ltv_of_a_known_square_wave():
    ctg = measured(12, lambda t: 60_000 / np.where(t // 3.75 % 2, 430, 424))
    assert (ctg.variation.stv_ms, ctg.variation.ltv_ms) == pytest.approx((6, 6))


def test_short_losses_leave_stv_as_it_was():
    def bpm(time_s):
        return 140 + 4 * np.sin(time_s / 9)

    holed = measured(12, lambda t: np.where(t % 9.1 < 2.5, 0, bpm(t)))
    assert holed.variation.stv_ms == pytest.approx(measured(12, bpm).variation.stv_ms, abs=0.05)


@pytest.mark.parametrize("fault", ["inferred", "gap", "missed", "premature"])
def test_nothing_but_normal_beats_counts_as_variability(fault):
    times_s = np.array(beat_times(150, 0, 720))
    events = []
    for piece in np.array_split(times_s, 60):
        if fault in ("inferred", "premature"):
            piece[10] -= 0.05 if fault == "inferred" else 0.14
        found = beats(np.delete(piece, 10) if fault == "missed" else piece)
        if fault == "inferred":
            found[10] = replace(found[10], inferred=True)
        events += found[:-4] if fault == "gap" else found
    ctg = measure(session_of(events))
    figures = (ctg.variation.stv_ms, ctg.variability_bpm, ctg.hrv.sdnn_ms, ctg.hrv.rmssd_ms)
    figures += (ctg.hrv.lf_ms2 or 0, ctg.hrv.hf_ms2 or 0)
    assert figures == pytest.approx((0,) * 6, abs=1e-6)
    assert fault == "gap" or np.nanmin(ctg.trace.fetal_bpm) < 140  # and yet it is drawn


@pytest.mark.parametrize(("hz", "band"), [(0.08, "lf_ms2"), (0.3, "mf_ms2"), (0.8, "hf_ms2")])
def test_a_tone_lands_in_its_band_with_its_power(hz, band):
    times_s = beat_times(lambda t: 60 / (0.4 + 0.006 * np.sin(2 * np.pi * hz * t)), 0, 300)
    hrv = measure(session_of(beats(times_s))).hrv
    assert getattr(hrv, band) == pytest.approx(6**2 / 2, rel=0.05)
    holed = [replace(beat, inferred=number % 80 == 0) for number, beat in enumerate(beats(times_s))]
    assert getattr(measure(session_of(holed)).hrv, band) == pytest.approx(6**2 / 2, rel=0.1)
    assert hrv.lf_ms2 + hrv.mf_ms2 + hrv.hf_ms2 == pytest.approx(hrv.sdnn_ms**2, rel=0.05)


@pytest.mark.parametrize(
    ("shape", "kinds"),
    [
        ((600, 45, 0, 45, 25), ["early"]),
        ((635, 45, 0, 45, 25), ["late"]),
        ((615, 12, 10, 15, 45), ["variable"]),
        ((615, 20, 190, 20, 45), ["prolonged"]),
        ((200, 45, 0, 45, 25), ["unclassified"]),
        ((615, 10, 25, 10, -25), ["acceleration"]),
        ((615, 20, 20, 20, 10), []),
        ((615, 3, 3, 3, 40), []),
    ],
)
def test_each_kind_of_excursion(shape, kinds):
    ctg = measured(20, lambda t: 140 + wave(t, 2) + dip(t, *shape), [600])
    assert [one.kind for one in (*ctg.accelerations, *ctg.decelerations)] == kinds
    assert np.abs(ctg.baseline_curve_bpm - 140).max() < 2


EVERY_3_MIN = range(100, 3400, 180)


def repeated(lag_s, *shape):
    return lambda t: 140 + wave(t) + sum(dip(t, start_s + lag_s, *shape) for start_s in EVERY_3_MIN)


@pytest.mark.parametrize(
    ("bpm", "feature", "grade", "reason"),
    [
        (lambda t: 140 + wave(t), 0, "normal", "140 bpm"),
        (lambda t: 170 + wave(t), 0, "suspicious", "Tachycardia"),
        (lambda t: 105 + wave(t), 0, "suspicious", "Bradycardia"),
        (lambda t: 92 + wave(t), 0, "pathological", "Below 100"),
        (lambda t: np.where(t < 1800, 155, 125) + wave(t), 0, "normal", "never outside"),
        (lambda t: 140 + wave(t, 1), 1, "pathological", "Reduced"),
        (lambda t: 140 + wave(t, 1 + 4 * (t > 2400)), 1, "suspicious", "not for the limiting time"),
        (lambda t: 140 + 16 * np.sin(t / 1.3), 1, "pathological", "Increased"),
        (lambda t: 140 + 5 * np.sin(2 * np.pi * t / 15), 1, "pathological", "Sinusoidal"),
        (repeated(15, 12, 10, 15, 45), 2, "suspicious", "Repetitive"),
        (lambda t: 140 + wave(t) + dip(t, 1000, 20, 200, 20, 50), 2, "suspicious", "One lasts 3."),
        (repeated(120, 8, 10, 8, 45), 2, "not assessed", "Too few contractions"),
        (repeated(35, 50, 0, 45, 35), 2, "pathological", "Late or prolonged for over 30"),
        (lambda t: np.where(t < 500, 140 + wave(t), 0), 0, "not assessed", "Needs 10 min"),
    ],
)
def test_figo_features_give_their_reasons(bpm, feature, grade, reason):
    ctg = measured(60, bpm, EVERY_3_MIN)
    assert ctg.findings[feature].grade == ctg.grade == grade and reason in ctg.findings[feature].reason


def test_tachysystole_is_noted():
    assert "Tachysystole" in measured(30, lambda t: 140 + wave(t), range(0, 1700, 95)).findings[4].reason
    assert "Tachysystole" not in measured(30, lambda t: 140 + wave(t), range(0, 1700, 130)).findings[4].reason


@pytest.mark.parametrize("recovered_min", [0, 2, 20])
@pytest.mark.parametrize("low_min", [5.5, 7, 9, 9.8, 10.2, 13, 14.8, 15.2, 20])
def test_the_baseline_never_swallows_a_bradycardia(low_min, recovered_min):
    ctg = measured(
        30.5 + low_min + recovered_min, lambda t: 140 + wave(t) + dip(t, 1810, 20, 60 * low_min, 20, 55)
    )
    assert ctg.grade == "pathological" and not ctg.accelerations


def test_the_simulated_labour_through_the_monitor():
    simulation = Simulation("labour", rate_hz=500)
    ctg, truth = measure(monitored(SimulatedAdc(simulation, 700, 4))), simulation.truth(700)
    assert [dip.kind for dip in ctg.decelerations] == ["variable", "early", "late"]
    for found, true in ((ctg.contractions, truth.contractions), (ctg.decelerations, truth.decelerations)):
        assert [one.peak_s for one in found] == pytest.approx([one.peak_s for one in true], abs=10)


def test_stv_agrees_with_the_scalp_lead(data):
    assert stv_against_scalp(data)


def test_every_ward_trace_is_measured(data):
    measured = ward_traces(data, None)
    assert measured and all(
        100 < ctg.baseline_bpm < 180 and 2 < ctg.variation.stv_ms < 30 for ctg in measured
    )


@pytest.mark.parametrize("after_min", [0, 30])
@pytest.mark.parametrize(("new_bpm", "minutes"), [(175, 13), (190, 25), (115, 13)])
def test_a_lasting_change_is_a_new_baseline(new_bpm, minutes, after_min):
    ctg = measured(
        90 + minutes + after_min, lambda t: 140 + wave(t) + dip(t, 5400, 20, 60 * minutes, 20, 140 - new_bpm)
    )
    assert ctg.baseline_curve_bpm[4 * 60 * (90 + minutes // 2)] == pytest.approx(new_bpm, abs=3)
    assert ("Tachycardia" in ctg.findings[0].reason) == (new_bpm > 160) and not ctg.accelerations


@pytest.mark.parametrize("baseline_bpm", [140, 175])
def test_decelerations_that_fill_most_of_the_time_do_not_pass_for_accelerations(baseline_bpm):
    ctg = measured(57, lambda t: baseline_bpm - 140 + repeated(30, 50, 15, 50, 40)(t), EVERY_3_MIN)
    assert ctg.baseline_bpm == pytest.approx(baseline_bpm, abs=6)
    assert ctg.grade == "pathological" and not ctg.accelerations


def test_a_small_dip_counts_in_a_calm_trace_and_not_in_a_restless_one():
    def counted(ripple_bpm):
        ctg = measured(
            20,
            lambda t: 140 + ripple_bpm * np.sin(t / 2.5) * (abs(t - 612) > 25) + dip(t, 600, 12, 3, 12, 18),
        )
        return len(ctg.decelerations)

    assert (counted(1), counted(6)) == (1, 0)


@pytest.mark.parametrize("after_min", [0, 15])
@pytest.mark.parametrize(("minutes", "depth_bpm"), [(6, 30), (8, 28)])
def test_a_shallow_prolonged_deceleration_stays_whole(minutes, depth_bpm, after_min):
    ctg = measured(
        40 + after_min,
        lambda t: 145 + wave(t, 2) + dip(t, 2340 - 60 * minutes, 30, 60 * minutes, 30, depth_bpm),
    )
    assert [one.duration_s > 60 * minutes for one in ctg.decelerations] == [True]
