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
            starts |= {run.id: Start(run.source, run.started_at, run.synced, run.synced) for run in group}
            continue
        before = groups[index - 1][-1] if index else None
        if before and before.position >> ERA_BITS != group[0].position >> ERA_BITS:
            before = None  # the session numbers went back, so it may not be the earlier
        starts |= _between(before, group, groups[index + 1][0] if index + 1 < len(groups) else None)
    return starts


def _between(before: Run | None, runs: list[Run], after: Run | None) -> dict[int, Start]:
    earliest = before.synced.plus(before.length_s) if before and before.synced else None
    latest = after.synced.plus(-sum(run.length_s for run in runs)) if after and after.synced else None
    errors_s = _board_errors_s(before, runs, after) if before and after else None
    starts = {}
    for run in runs:
        if errors_s and earliest and latest and run.board_at is not None:
            first = HostTime(run.board_at + min(errors_s), earliest.stepped_s)
            last = HostTime(run.board_at + max(errors_s), latest.stepped_s)
            start = Start(TimeSource.BOARD, (first.at + last.at) / 2, first, last)
        else:
            # Sessions replayed faster than life do not fit between their bounds.
            first_or_none = min(earliest, latest) if earliest and latest else earliest
            bound = first_or_none or latest
            start = Start(TimeSource.NONE, bound.at if bound else run.started_at, first_or_none, latest)
        if run.source is TimeSource.PERSON or run.is_inherited:
            start = start._replace(source=run.source, at=run.started_at)
        starts[run.id] = start
        earliest, latest = (bound and bound.plus(run.length_s) for bound in (earliest, latest))
    return starts


def _board_errors_s(before: Run, runs: list[Run], after: Run) -> tuple[float, float] | None:
    """How slow the board's clock was before these sessions and after them, if it kept time meanwhile."""
    chain = [before, *runs, after]
    board_at = [run.board_at for run in chain if run.board_at is not None]
    if len(board_at) < len(chain) or not (before.synced and after.synced):
        return None
    errors_s = before.synced.at - board_at[0], after.synced.at - board_at[-1]
    tolerance_s = CLOCKS_AGREE_S + CLOCK_DRIFT * abs(board_at[-1] - board_at[0])
    steps = zip(chain, pairwise(board_at), strict=False)
    breaks_s = [following - began - run.length_s for run, (began, following) in steps]
    if abs(errors_s[1] - errors_s[0]) > tolerance_s or min(breaks_s) < -tolerance_s:
        return None
    # A board with no clock goes on from its last stop, and a network may have set it right both times.
    may_be_resumed = max(breaks_s[:-1]) < RESTART_S and breaks_s[-1] > LONG_AWAY_S
    return None if may_be_resumed and abs(errors_s[1]) <= CLOCKS_AGREE_S else errors_s
