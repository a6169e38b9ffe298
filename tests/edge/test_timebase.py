import numpy as np
import pytest

from edge.events import Beat, Heart, SignalState, Status, Twin
from edge.timebase import RateMeter, Timebase
from hal.adc import SourceError


def follow(true_s, hours, jitter_s):
    """A beat every 0.5 s of the ADC's time, reported 4.5 s late, and only after the first 14 s."""
    meter, timebase, beats = RateMeter(), Timebase(), []
    adc_s = np.arange(1, hours * 7200) / 2
    seen_s = 5e5 + true_s(adc_s) + jitter_s * np.random.default_rng(0).exponential(size=len(adc_s))
    for now_s, monotonic_s in zip(adc_s.tolist(), seen_s.tolist(), strict=True):
        if meter.observe(now_s, monotonic_s):
            meter.steer(timebase)
        if now_s >= 14:
            beats += timebase.correct([Beat(now_s - 4.5, Heart.FETAL, 0.5, 20, 1)])
    return meter, timebase, beats, adc_s[adc_s >= 14] - 4.5


@pytest.mark.parametrize("error", [-0.02, 0.02])
def test_a_wandering_clock_seen_through_jitter_neither_drifts_nor_bends_the_rate(error):
    def true_s(adc_s):
        return adc_s / (1 + error) + 0.1 * (1 - np.cos(adc_s / 1000))  # and 100 ppm as it warms and cools

    meter, _, beats, adc_s = follow(true_s, hours=2, jitter_s=0.005)
    times_s, intervals_s = np.array([(beat.time_s, beat.interval_s) for beat in beats]).T
    assert np.abs(times_s - true_s(adc_s)).max() < 0.02
    assert np.abs(intervals_s - 0.5 / (1 + error)).max() < 0.0005
    assert np.allclose(np.diff(times_s), intervals_s[1:], atol=1e-9)
    assert meter.error_ppm == pytest.approx(1e6 * error, abs=150)


def test_a_twins_beat_is_corrected_as_the_first_fetus_is():
    timebase, beat = Timebase(), Beat(10.0, Heart.FETAL, 0.5, 20, 1)
    timebase.bend(1.02)
    first, second = timebase.correct([beat, Twin(beat)])
    assert (first.time_s, first.interval_s) == (10.2, 0.51) and second == Twin(first)


def test_an_exact_clock_changes_nothing():
    _, _, beats, adc_s = follow(lambda adc_s: adc_s, hours=0.2, jitter_s=0)
    assert [beat.time_s for beat in beats] == adc_s.tolist()


def test_a_rate_that_no_oscillator_has_is_not_followed():
    assert follow(lambda adc_s: adc_s / 2, hours=0.02, jitter_s=0)[0].slope == 1


def test_rates_are_corrected_too():
    timebase = Timebase()
    timebase.bend(1 / 1.02)
    [status] = timebase.correct([Status(102.0, SignalState.TRACKING, 140.0, None, ())])
    assert (status.time_s, status.fetal_bpm, status.maternal_bpm) == (100.0, 142.8, None)


def test_the_clock_file(tmp_path):
    (path := tmp_path / "raw.clock.csv").write_text("adc_s,true_s,slope\n0.0,0.0,0.98\n10.0,9.8,1.0\n20.0,1")
    assert [Timebase.beside(tmp_path / name).true_s(30) for name in ("raw.hea", "raw", "other.hea")] == [
        29.8,
        29.8,
        30,
    ]
    path.write_text("a,b\n1,2\n")
    with pytest.raises(SourceError, match="clock file"):
        Timebase.beside(tmp_path / "raw.hea")
