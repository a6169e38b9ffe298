"""Writes down, once, what version 2 worked out at each reading, so that every recording stays as it was."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

from host_tools.ward.alarms.episode import Episode
from host_tools.ward.store import holdings, settling
from host_tools.ward.store.alarm_book import AlarmBook
from host_tools.ward.store.rows import Query
from host_tools.ward.store.sessions import newest_place
from host_tools.ward.store.stays import current_stay, new_stamp, stays_on
from host_tools.ward.wearing.records import ERA_BITS, NEVER, Holding, Place, Stay, Tenure, id_of

STATEMENTS = (
    f"UPDATE patches SET live_position = min(live_session_uid, {(1 << ERA_BITS) - 1})",
    f"""UPDATE sessions SET position = min(uid, {(1 << ERA_BITS) - 1}),
               decided = 1, inherited = 1, was_live = 1,
               time_source = iif(clock_set, 'host', 'none'), synced_at = iif(clock_set, started_at, NULL),
               board_at = iif(clock_set, NULL, started_at)""",
    "UPDATE stays SET assigned = id IN (SELECT stay FROM log WHERE event = 'assigned' AND stay IS NOT NULL)",
    """UPDATE stays SET start_heard_in = iif(heard_at > admitted_at, live_position, NULL),
                        end_heard_in = iif(heard_at > discharged_at, live_position, NULL)
       FROM patches WHERE patches.id = patch""",
    "UPDATE log SET undo = '{}' WHERE event IN ('admitted', 'discharged', 'assigned') AND stay IS NOT NULL",
)
LAST_STATEMENTS = (
    # A note written before her first signal had no place of its own.
    """UPDATE notes SET (session, time_s) = (
           SELECT session, iif(clock_set, max(admitted_at - started_at, 0), h.start_s)
           FROM holdings h JOIN sessions ON sessions.id = session JOIN stays ON stays.id = stay
           WHERE stay = notes.stay ORDER BY position, h.start_s LIMIT 1)
       WHERE stay IN (SELECT stay FROM holdings)""",
    "DROP TABLE alarms",
    "ALTER TABLE stays DROP COLUMN doubt_uid",
    "ALTER TABLE stays DROP COLUMN doubt_s",
)


class _Run(NamedTuple):
    position: int
    started_at: float
    duration_s: float
    may_go_on: bool


def fill(query: Query) -> None:
    for statement in STATEMENTS:
        query(statement)
    for (patch,) in query("SELECT id FROM patches"):
        _hold(query, patch)
        settling.hand_over(query, patch)
        _keep_alarms(query, patch)
        if stay := current_stay(query, patch):
            query("UPDATE stays SET stamp = ? WHERE id = ?", new_stamp(), stay.id)
    for statement in LAST_STATEMENTS:
        query(statement)


def _start(stay: Stay, runs: list[_Run]) -> Place:
    (at, _), place, by_clock, _ = stay.admission
    if not by_clock:
        return place
    for run in runs[bisect_left(runs, place.position, key=lambda run: run.position) :]:
        if run.may_go_on or run.started_at + run.duration_s > at:
            return max(place, Place(run.position, round(max(at - run.started_at, 0.0), 4)))
    return NEVER


def _end(stay: Stay, runs: list[_Run]) -> Place:
    if not stay.discharge:
        return NEVER
    (at, _), place, by_clock, _ = stay.discharge
    run = next((run for run in reversed(runs) if run.started_at < at), None) if by_clock else None
    return max(place, Place(run.position, round(at - run.started_at, 4))) if run else place


def _hold(query: Query, patch: int) -> None:
    sql = """SELECT position, started_at, duration_s, s.uid = live_session_uid AND NOT ended
             FROM sessions s JOIN patches p ON p.id = patch WHERE patch = ? AND clock_set ORDER BY position"""
    runs = [_Run(*row) for row in query(sql, patch)]
    placed = [(_start(stay, runs), _end(stay, runs), stay) for stay in stays_on(query, patch)]
    placed = sorted((span for span in placed if span[0] < span[1]), key=lambda span: span[0])
    for (start, end, stay), limit in zip(placed, [*(span[0] for span in placed[1:]), NEVER], strict=False):
        end = min(end, limit)
        sql = "SELECT id, position FROM sessions WHERE patch = ? AND position BETWEEN ? AND ?"
        for session, position in query(sql, patch, start.position, end.position):
            start_s = start.time_s if position == start.position else 0.0
            end_s = end.time_s if position == end.position else math.inf
            holdings.hold(query, [Holding(session, position, start_s, end_s, stay.id, Tenure.SETTLED)])
        sql = "SELECT doubt_uid, doubt_s FROM stays WHERE id = ? AND doubt_uid IS NOT NULL"
        for doubt in query(sql, stay.id):
            holdings.doubt(query, stay, Place(*doubt))


def _keep_alarms(query: Query, patch: int) -> None:
    """Their history stays in the log."""
    stay, newest = current_stay(query, patch), newest_place(query, patch)
    place = newest._replace(time_s=math.floor(newest.time_s))
    sql = "SELECT kind, detail, raised_at, passed, acknowledged, paused_until FROM alarms WHERE patch = ?"
    for kind, detail, raised_at, passed, acknowledged, paused_until in query(sql, patch):
        episode = Episode(kind, id_of(stay), place, raised_at, detail, place if passed else NEVER)
        episode = replace(
            episode, acknowledged=bool(acknowledged), first_seen=place if acknowledged else NEVER
        )
        AlarmBook(query, patch).save([replace(episode, paused_until=paused_until, is_in_log=True)])
