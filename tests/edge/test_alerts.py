import pytest

from edge.alerts import AlertLimits, AlertWatcher
from edge.events import LeadQuality, LeadState, OffScale, SignalState, Status

LEADS = (LeadQuality(LeadState.OK, 1.0, 1.0),)


def alerts(*stretches, **limits):
    """The alerts for stretches of (seconds, fetal rate), as (second, kind, active)."""
    watcher = AlertWatcher(AlertLimits(**limits))
    rates = [bpm for seconds, bpm in stretches for _ in range(seconds)]
    return [
        (alert.time_s, alert.kind, alert.active)
        for second, bpm in enumerate(rates, 1)
        for alert in watcher.check(
            Status(second, SignalState.TRACKING if bpm else SignalState.NO_FETAL_SIGNAL, bpm, 80, LEADS)
        )
    ]


def test_a_short_dip_or_an_acceleration_raises_nothing():
    assert alerts((20, 90), (30, 140), (60, 175), (30, 140)) == []


@pytest.mark.parametrize(
    ("kind", "bad_bpm", "near_bpm", "after_s"),
    [("bradycardia", 100, 112, 30), ("tachycardia", 180, 158, 120)],
)
def test_a_rate_must_come_well_back_to_clear_its_alert(kind, bad_bpm, near_bpm, after_s):
    assert alerts((150, bad_bpm), (50, near_bpm), (10, 140)) == [(after_s, kind, True), (205, kind, False)]


def test_losing_the_signal_does_not_clear_a_bradycardia():
    assert alerts((40, 70), (60, None)) == [(30, "bradycardia", True), (55, "signal_loss", True)]


def test_a_short_hole_between_two_low_rates_counts_towards_a_bradycardia():
    assert alerts((8, 90), (10, None), (14, 70)) == [(30, "bradycardia", True)]
    assert alerts((8, 90), (1, 140), (10, None), (20, 70)) == []
    assert alerts((25, 90), (10, None), (20, 140)) == []
    assert "bradycardia" not in [kind for _, kind, _ in alerts((8, 90), (40, None), (14, 70))]


def test_a_flickering_signal_still_raises_its_alert():
    assert [kind for _, kind, _ in alerts(*[(8, None), (1, 140)] * 4)] == ["signal_loss"]


@pytest.mark.parametrize(("off_scale", "kind"), [(None, "signal_loss"), (OffScale.BELOW, "bradycardia")])
def test_beats_that_give_no_rate_are_a_loss_of_signal(off_scale, kind):
    watcher = AlertWatcher(AlertLimits())
    blank = [Status(s, SignalState.TRACKING, None, 80, LEADS, off_scale=off_scale) for s in range(40)]
    assert [alert.kind for status in blank for alert in watcher.check(status)] == [kind]


def test_limits_can_be_set():
    assert alerts((10, 115), bradycardia_bpm=120, bradycardia_after_s=4) == [(4, "bradycardia", True)]


@pytest.mark.parametrize(
    "limits", [{"bradycardia_bpm": 170}, {"clear_after_s": -1}, {"hysteresis_bpm": float("nan")}]
)
def test_senseless_limits_are_refused(limits):
    with pytest.raises(ValueError, match=next(iter(limits))):
        AlertLimits(**limits)
