"""When a session began, and on whose word."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby, pairwise
from typing import NamedTuple

from host_tools.ward.wearing.records import ERA_BITS, HostTime

CLOCKS_AGREE_S = 3.0
CLOCK_DRIFT = 1e-4  # of a poor crystal
RESTART_S = 300
LONG_AWAY_S = 3600


class TimeSource(StrEnum):
    HOST = "host"
    BOARD = "board"  # its own clock, which hosts found to keep time before and after
    PERSON = "person"
    NONE = "none"


class Start(NamedTuple):
    source: TimeSource
    at: float  # with no source, only a place in a list
    earliest: HostTime | None
    latest: HostTime | None
    is_exact: bool = False  # the bounds are a clock's reading, and not only its neighbours'
    is_hurried: bool = False  # it does not fit between them, as when it was replayed faster than life


class _BoardClock(NamedTuple):
    least_slow_s: float
    most_slow_s: float
    sessions_fit: bool


@dataclass(frozen=True, slots=True)
class Run:
    """A session, as far as dating and ownership need it."""

    id: int
    position: int
    length_s: float  # as far as is known
    source: TimeSource
    started_at: float
    board_at: float | None = None  # its start by the board's own clock
    synced: HostTime | None = None  # its start by the host's clock, as last compared
    first_stamp: int | None = None
    was_live: bool = False  # when the host first heard of it
    is_decided: bool = False
    is_inherited: bool = False  # from a database of version 2, whose recordings stay as they were


def starts_of(runs: list[Run]) -> dict[int, Start]:
    """By id. `runs` are one patch's, in order."""
    starts: dict[int, Start] = {}
    groups = [list(group) for _, group in groupby(runs, lambda run: run.synced is None)]
    for index, group in enumerate(groups):
        if group[0].synced:
            starts |= {
                run.id: Start(run.source, run.started_at, run.synced, run.synced, True) for run in group
            }
            continue
        before = groups[index - 1][-1] if index else None
        if before and before.position >> ERA_BITS != group[0].position >> ERA_BITS:
            before = None  # the session numbers went back, so it may not be the earlier
        starts |= _between(before, group, groups[index + 1][0] if index + 1 < len(groups) else None)
    return starts


def _between(before: Run | None, runs: list[Run], after: Run | None) -> dict[int, Start]:
    earliest = before.synced.plus(before.length_s) if before and before.synced else None
    latest = after.synced.plus(-sum(run.length_s for run in runs)) if after and after.synced else None
    if earliest and latest and not latest.is_comparable_to(earliest):
        earliest = None
    room_s = max(latest.readings_since(earliest)) if earliest and latest else 0.0
    if earliest and latest:
        earliest = latest.plus(-max(room_s, 0.0))  # on one clock, whichever way it was stepped
    board = _board_clock(before, runs, after) if after else None
    starts = {}
    for run in runs:
        bound = earliest or latest
        start = Start(TimeSource.NONE, bound.at if bound else run.started_at, earliest, latest)
        start = start._replace(is_hurried=not board.sessions_fit if board else room_s < -CLOCKS_AGREE_S)
        if board and latest and run.board_at is not None:
            first = HostTime(run.board_at + board.least_slow_s, latest.stepped_s)
            last = HostTime(run.board_at + board.most_slow_s, latest.stepped_s)
            start = start._replace(source=TimeSource.BOARD, at=(first.at + last.at) / 2)
            if board.sessions_fit:
                start = start._replace(earliest=first, latest=last, is_exact=True)
        if run.source is TimeSource.PERSON or run.is_inherited:
            start = start._replace(source=run.source, at=run.started_at)
        starts[run.id] = start
        earliest, latest = (bound and bound.plus(run.length_s) for bound in (earliest, latest))
    return starts


def _kept_time(first_slow_s: float, then_slow_s: float, elapsed_s: float) -> bool:
    """Whether two clocks ran together, given how far one was behind the other at two moments."""
    return abs(then_slow_s - first_slow_s) <= CLOCKS_AGREE_S + CLOCK_DRIFT * abs(elapsed_s)


def _board_clock(before: Run | None, runs: list[Run], after: Run) -> _BoardClock | None:
    """None unless it kept time from the host before these sessions to the host after them."""
    chain = [*filter(None, [before]), *runs, after]
    board_at = [run.board_at for run in chain if run.board_at is not None]
    if len(board_at) < len(chain) or board_at != sorted(board_at) or not after.synced:
        return None
    slow_s = (
        before.synced.at - board_at[0] if before and before.synced else 0.0,
        after.synced.at - board_at[-1],
    )
    steps = zip(chain, pairwise(board_at), strict=False)
    breaks_s = [following - began - run.length_s for run, (began, following) in steps]
    if not _kept_time(*slow_s, board_at[-1] - board_at[0]):
        return None
    # A board with no clock goes on from its last stop, and a network may have set it right for the hosts.
    may_be_resumed = max(breaks_s[:-1], default=0) < RESTART_S and breaks_s[-1] > LONG_AWAY_S
    if (may_be_resumed and abs(slow_s[1]) <= CLOCKS_AGREE_S) or (not before and sum(breaks_s) > RESTART_S):
        return None
    return _BoardClock(min(slow_s), max(slow_s), min(breaks_s) >= -CLOCKS_AGREE_S)
