"""The rows of the log: what people did. What alarms did is in their episodes."""

import json
import time
from enum import StrEnum
from typing import Any, NamedTuple

from host_tools.ward.store.rows import Query
from host_tools.ward.store.sessions import Moment

COLUMNS = "id, stay, session, time_s, at, event, kind, detail"


class Logged(StrEnum):
    ALARM = "alarm"
    PASSED = "passed"
    ACKNOWLEDGED = "acknowledged"
    PAUSED = "paused"
    CLOSED = "closed"
    LIMITS = "limits"
    ADMITTED = "admitted"
    DISCHARGED = "discharged"
    ASSIGNED = "assigned"
    CONFIRMED = "confirmed"
    CORRECTED = "corrected"
    DATED = "dated"
    UNDONE = "undone"


class Entry(NamedTuple):
    id: int
    stay: int | None
    session: int | None
    time_s: float
    at: float
    event: str
    kind: str  # of the alarm, if it is about one
    detail: str


class Act(NamedTuple):
    """An entry that can be undone."""

    entry: Entry
    undo: dict[str, Any]


def write(
    query: Query,
    event: Logged,
    stay: int | None,
    moment: Moment,
    detail: str = "",
    kind: str = "",
    undo: dict[str, Any] | None = None,
) -> None:
    query(
        """INSERT INTO log (stay, session, time_s, at, event, kind, detail, undo)
           VALUES (?, ?, ?, ?, ?, ?, ?, ?)""",
        *(
            stay,
            *moment,
            time.time(),
            str(event),
            str(kind),
            detail,
            None if undo is None else json.dumps(undo),
        ),
    )


def of_stay(query: Query, stay: int) -> list[Entry]:
    return [Entry(*row) for row in query(f"SELECT {COLUMNS} FROM log WHERE stay = ?", stay)]


def of_span(query: Query, session: int, start_s: float, end_s: float) -> list[Entry]:
    sql = f"SELECT {COLUMNS} FROM log WHERE session = ? AND time_s >= ? AND time_s < ?"
    return [Entry(*row) for row in query(sql, session, start_s, end_s)]


def last_act(query: Query, participant: int | None) -> Act | None:
    for *entry, undo in query(
        f"""SELECT {COLUMNS}, undo FROM log WHERE undo IS NOT NULL
            AND stay IN (SELECT id FROM stays WHERE participant = ?) ORDER BY id DESC LIMIT 1""",
        participant,
    ):
        return Act(Entry(*entry), json.loads(undo))
    return None


def mark_undone(query: Query, act: Act) -> None:
    query("UPDATE log SET undo = NULL WHERE id = ?", act.entry.id)
