import pytest

from edge.protocol import Connect, SetClock, SetStamp
from tests.edge.service.card import Patch


@pytest.fixture
def patch(tmp_path):
    return Patch(tmp_path / "card")


def test_a_stamp_is_answered_each_time_and_the_first_never_changes(patch):
    assert patch.stamps() == (0, 0)
    for stamp in (71, 71, 0, 2**53 - 1):
        about = patch.about(SetStamp(stamp))
        assert (about.first_stamp, about.stamp, about.duration_s) == (0, stamp, None)
    assert patch.about(SetClock(1_800_000_000)).stamp == 2**53 - 1


def test_it_outlasts_a_power_cut_and_every_restart_until_another_is_given(patch):
    patch.say(SetStamp(71))
    patch.cut_power()
    patch.start()
    assert patch.stamps() == (71, 71)
    patch.restart()
    assert patch.stamps() == (71, 71)
    patch.say(SetStamp(0))
    patch.restart()
    assert patch.stamps() == (0, 0)


def test_the_backlog_tells_each_session_s_stamps_and_length(patch):
    patch.record(30)
    patch.say(SetStamp(71))
    patch.cut_power()
    patch.start()
    patch.record(200)
    patch.restart()
    patch.record(5)
    described, _ = patch.deliver()
    assert [(one.first_stamp, one.stamp, one.duration_s) for _, one in sorted(described.items())] == [
        (0, 71, 30),
        (71, 71, 200),
        (71, 71, None),
    ]


def test_a_repeated_stamp_does_not_wear_the_card(patch):
    patch.say(SetStamp(71))
    before = {path: path.read_bytes() for path in patch.path.parent.iterdir()}
    patch.say(SetStamp(71))
    patch.courier.commit()
    assert {path: path.read_bytes() for path in patch.path.parent.iterdir()} == before


def test_a_host_that_waits_its_turn_cannot_stamp(patch):
    patch.say(Connect())
    first, patch.line = patch.line, patch.courier.open_line("other", lambda: None)
    patch.say(SetStamp(71))
    patch.line = first
    assert patch.stamps() == (0, 0)
