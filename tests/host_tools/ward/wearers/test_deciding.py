"""Whose a session of 100 s is, by the rules alone. P1 was admitted in session 10, and stamped it 11."""

import math

import pytest

from host_tools.ward.wearing.dating import Run, Start, TimeSource
from host_tools.ward.wearing.deciding import decide
from host_tools.ward.wearing.records import Handover, HostTime, Place, Stay


def away(at, heard_in=None):
    return Handover(HostTime(at), Place(10, 50.0), True, heard_in)


def live(position, time_s):
    return Handover(HostTime(0), Place(position, time_s))


def stays(discharge=None, next_admission=None):
    first = Stay(1, 1, 1, "P1", live(10, 5.0), discharge, stamp=11)
    return [first, Stay(2, 1, 2, "P2", next_admission, stamp=22)] if next_admission else [first]


def owners(stays, between=(1000, 1000), stamp=None, was_live=False, **options):
    is_exact = between[0] == between[1]
    source = TimeSource.BOARD if is_exact else TimeSource.NONE
    run = Run(1, 20, 100.0, source, between[0], first_stamp=stamp, was_live=was_live)
    found = decide(run, Start(source, between[0], *map(HostTime, between), is_exact), stays, **options)
    return [(one.start_s, one.stay, one.tenure) for one in found if one.start_s < 100]


ALL_HERS, IN_DOUBT, ALL_THE_NEXT = [(0, 1, "settled")], [(0, 1, "undated")], [(0, 2, "settled")]


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        pytest.param(
            lambda: owners(stays(), (0, math.inf)), ALL_HERS, id="admitted throughout needs no clock"
        ),
        pytest.param(
            lambda: owners(stays(away(1040), away(1060))),
            [(0, 1, "settled"), (60, 2, "settled")],
            id="a clock cuts it, and the time between two women is nobody's",
        ),
        pytest.param(
            lambda: owners(stays(away(1040), away(1040)), (900, 1000)),
            [(0, 1, "settled"), (40, 1, "undated")],
            id="without one, what the next woman may have worn is in doubt",
        ),
        pytest.param(lambda: owners(stays(away(1040)), (900, 1000)), ALL_HERS, id="unless there is no next"),
        pytest.param(
            lambda: owners(stays(away(950)), (900, 1000)), IN_DOUBT, id="or it may have begun later"
        ),
        pytest.param(
            lambda: owners(stays(away(5000, heard_in=15), away(5000, heard_in=15))),
            ALL_THE_NEXT,
            id="a contact since the hand-over outweighs any clock",
        ),
        pytest.param(lambda: owners(stays(), stamp=777), IN_DOUBT, id="another host's stamp"),
        pytest.param(lambda: owners(stays(), is_in_order=False), IN_DOUBT, id="numbers that went back"),
        pytest.param(
            lambda: owners(stays(), stamp=11, is_in_order=False), ALL_HERS, id="which a stamp settles"
        ),
        pytest.param(
            lambda: owners(stays(away(950), away(950)), (900, 1000), stamp=22),
            ALL_THE_NEXT,
            id="as it does what no clock can",
        ),
        pytest.param(
            lambda: owners(stays(live(15, 1.0), live(15, 7.0)), stamp=11),
            IN_DOUBT,
            id="a backlog whose stamp and order disagree",
        ),
        pytest.param(
            lambda: owners(stays(live(15, 1.0), live(15, 7.0)), stamp=11, was_live=True),
            ALL_THE_NEXT,
            id="a live session that had not yet heard of the hand-over",
        ),
    ],
)
def test_whose_it_is(found, expected):
    assert found() == expected
