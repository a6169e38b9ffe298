from dataclasses import replace

import numpy as np
import pytest

from edge.events import Heart, Twin
from host_tools.results.ctg import measure
from host_tools.results.summary import summarise
from host_tools.results.timeline import timeline
from tests.host_tools.sessions import beat_times, beats, session_of

CALM = [0.42] * 20


def made(intervals_s):
    return beats(np.cumsum([1, *intervals_s]))


def counts(events):
    return {name: count for name, count in measure(session_of(events)).rhythm.counts().items() if count}


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        ([0.28, 0.56], {"premature_beat": 1, "premature_with_full_pause": 1}),
        ([0.28, 0.44], {"premature_beat": 1}),
        ([0.2, 0.64], {"premature_beat": 1, "premature_with_full_pause": 1}),
        ([0.27, 0.3, 0.46], {"premature_beat": 2}),
        ([0.28, 0.56, 0.42] * 4, {"premature_beat": 4, "premature_with_full_pause": 4}),
        ([0.75], {"pause": 1}),
        ([0.84], {"pause": 1}),
        ([0.28, 0.56] * 10, {"premature_beat": 10, "bigeminy": 1}),
        ([0.25] * 30, {"abrupt_tachycardia": 1}),
        ([60 / 320] * 30, {"abrupt_tachycardia": 1}),
        ([1.1] * 60, {"sustained_bradycardia": 1}),
        ([0.6] * 310, {"sustained_bradycardia": 1}),
        ([0.6] * 200, {}),  # a deceleration
        ([1.1] * 30, {}),
        ([0.19, 0.23], {}),  # a false beat cuts an interval in two
        ([*np.linspace(0.42, 0.28, 60), *np.linspace(0.28, 0.42, 60)], {}),  # a gradual rise
    ],
)
def test_each_finding_and_what_resembles_it(middle, expected):
    assert counts(made([*CALM, *middle, *CALM])) == expected


def test_bigeminy_from_the_first_beat_is_neither_pauses_nor_a_run():
    assert set(counts(made([0.28, 0.56] * 100))) == {"premature_beat", "bigeminy"}


@pytest.mark.parametrize("change", [{"inferred": True}, {"doubtful": True}, {"quality": 0.6}])
@pytest.mark.parametrize("place", [20, 21, 22])
def test_a_long_interval_amid_unclear_beats_is_no_pause(change, place):
    events = made([*CALM, 0.84, *CALM])
    events[place] = replace(events[place], **change)
    assert counts(events) == {}


def test_a_missed_beat_is_no_pause():
    events = made([*CALM, 0.84, *CALM])
    assert counts([*events[:21], replace(events[21], interval_s=None), *events[22:]]) == {}
    assert counts(events + beats([events[20].time_s + 0.43], Heart.MATERNAL)) == {}
    assert counts(events + beats([events[20].time_s + 0.2], Heart.MATERNAL)) == {"pause": 1}
    steady = made(CALM * 2)
    assert counts(steady[:20] + steady[21:]) == {}  # its record has not arrived


def test_a_jump_behind_a_short_loss_is_abrupt_and_behind_a_long_one_unknown():
    before = beats(beat_times(140, 0, 20))
    assert counts(before + beats(beat_times(260, 24, 40))) == {"abrupt_tachycardia": 1}
    assert counts(before + beats(beat_times(260, 60, 80))) == {}


def test_each_fetus_has_its_own_and_close_ones_share_an_event():
    session = session_of([*made(CALM * 5), *map(Twin, made([*CALM, *[0.28, 0.56, *CALM[:6]] * 8]))])
    ctg = measure(session)
    summary = summarise(session, ctg)
    assert [one["rhythm"]["counts"]["premature_beat"] for one in (summary, summary["twin"])] == [0, 8]
    assert [entry.text for entry in timeline(session, ctg)] == [
        "Twin rhythm: premature beat; 8 beats, 8 with a full pause"
    ]


def test_a_run_at_300_is_no_acceleration():
    ctg = measure(session_of(made(CALM * 20 + [0.2] * 200 + CALM * 20)))
    assert not ctg.accelerations and ctg.rhythm.counts()["abrupt_tachycardia"] == 1
