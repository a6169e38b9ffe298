"""Who wore a patch when. Where that cannot be known, the signal is nobody's."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

from host_tools.ward.store.rows import Query

TICK_S = 1e-4  # times are stored to this


class Place(NamedTuple):
    """In one patch's signal. Places sort in the order of recording, whatever any clock did."""

    uid: float  # of the session
    time_s: float


NEVER = Place(math.inf, 0.0)


@dataclass(frozen=True, slots=True)
class Stay:
    """One participant on one patch."""

    id: int
    patch: int
    participant: int | None  # None once she has been erased
    study_id: str | None
    low_bpm: float | None
    high_bpm: float | None
    gestation_days: int | None
    twins_expected: bool
    twin_seen: bool
    admitted_at: float
    discharged_at: float | None
    start_by_clock: bool
    end_by_clock: bool
    start: Place
    end: Place
    doubt: Place  # where all leads came off, until someone says who wears the patch now

    @property
    def has_twins(self) -> bool:
        return bool(self.twins_expected or self.twin_seen)

    @property
    def gestation(self) -> str:
        return "" if self.gestation_days is None else "{}+{}".format(*divmod(self.gestation_days, 7))


class Wearer(NamedTuple):
    """A stretch of one session."""

    start_s: float
    end_s: float
    participant: str | None = None  # her study ID; None if it is nobody's, erased or unconfirmed
    erased: bool = False
    stay: int | None = None

    @property
    def unconfirmed(self) -> bool:
        return self.stay is not None and self.participant is None and not self.erased


class _Run(NamedTuple):
    uid: int
    started_at: float
    duration_s: float
    may_go_on: bool


def read_stays(query: Query, where: str = "1", *parameters: object) -> list[Stay]:
    rows = query(
        f"""SELECT s.id, patch, participant, study_id, low_bpm, high_bpm, gestation_days, twins_expected,
                   twin_seen, admitted_at, discharged_at, start_by_clock, end_by_clock,
                   start_uid, start_s, end_uid, end_s, doubt_uid, doubt_s
            FROM stays s LEFT JOIN participants p ON p.id = participant WHERE {where} ORDER BY s.id""",
        *parameters,
    )
    stays = []
    for row in rows:
        places = zip(row[-6::2], row[-5::2], strict=True)
        start, end, doubt = (NEVER if uid is None else Place(uid, time_s) for uid, time_s in places)
        stays.append(Stay(*row[:-6], start=start, end=end, doubt=doubt))  # type: ignore[misc]
    return stays


def current_stay(query: Query, patch: int) -> Stay | None:
    return next(iter(read_stays(query, "patch = ? AND discharged_at IS NULL", patch)), None)


def newest_place(query: Query, patch: int) -> Place:
    """Just after all that has been stored."""
    [(uid, duration_s)] = query(
        """SELECT live_session_uid, duration_s FROM patches p
           LEFT JOIN sessions s ON s.patch = p.id AND s.uid = live_session_uid WHERE p.id = ?""",
        patch,
    )
    return Place(uid, round(duration_s + TICK_S, 4) if duration_s else 0.0)


def _start(stay: Stay, runs: list[_Run]) -> Place:
    if not stay.start_by_clock:
        return stay.start
    for run in runs[bisect_left(runs, stay.start.uid, key=lambda run: run.uid) :]:
        if run.may_go_on or run.started_at + run.duration_s > stay.admitted_at:
            return max(stay.start, Place(run.uid, round(max(stay.admitted_at - run.started_at, 0.0), 4)))
    return NEVER


def _end(stay: Stay, runs: list[_Run]) -> Place:
    if not stay.end_by_clock or (at := stay.discharged_at) is None:
        return stay.end
    run = next((run for run in reversed(runs) if run.started_at < at), None)
    return max(stay.end, Place(run.uid, round(at - run.started_at, 4))) if run else stay.end


def spans(query: Query, patch: int) -> list[tuple[Place, Place, Stay]]:
    """A patch's stays in order, none overlapping. Only a clock that a host has set can place one."""
    if not (stays := read_stays(query, "patch = ?", patch)):
        return []
    sql = """SELECT s.uid, started_at, duration_s, s.uid = live_session_uid AND NOT ended
             FROM sessions s JOIN patches p ON p.id = patch WHERE patch = ? AND clock_set ORDER BY s.uid"""
    runs = [_Run(*row) for row in query(sql, patch)]
    placed = [(_start(stay, runs), _end(stay, runs), stay) for stay in stays]
    placed = sorted((span for span in placed if span[0] < span[1]), key=lambda span: span[0])
    next_starts = [*(start for start, _, _ in placed[1:]), NEVER]
    return [
        (start, min(end, limit), stay) for (start, end, stay), limit in zip(placed, next_starts, strict=False)
    ]


def divide(uid: int, placed: list[tuple[Place, Place, Stay]]) -> list[Wearer]:
    """One session, among its patch's `spans`."""

    def within(place: Place) -> float:
        return place.time_s if place.uid == uid else 0.0 if place.uid < uid else math.inf

    found, reached_s = [], 0.0
    first = bisect_left(placed, float(uid), key=lambda span: span[1].uid)
    for start, end, stay in takewhile(lambda span: span[0].uid <= uid, islice(placed, first, None)):
        start_s, end_s, erased = within(start), within(end), stay.participant is None
        if start_s < end_s:
            doubt_s = min(max(within(stay.doubt), start_s), end_s)
            found += [
                Wearer(reached_s, start_s),
                Wearer(start_s, doubt_s, stay.study_id, erased, stay.id),
                Wearer(doubt_s, end_s, None, erased, stay.id),
            ]
            reached_s = end_s
    return [wearer for wearer in (*found, Wearer(reached_s, math.inf)) if wearer.start_s < wearer.end_s]


def wearers(query: Query, session: int) -> list[Wearer]:
    [(patch, uid)] = query("SELECT patch, uid FROM sessions WHERE id = ?", session)
    return divide(uid, spans(query, patch))
