"""A recording's alarms, and what was done about them, in words."""

from collections import Counter
from datetime import UTC, datetime
from typing import NamedTuple

from host_tools.results.alarm_kinds import MEANINGS, Priority
from host_tools.results.model import LogLine
from host_tools.ward.store import Store
from host_tools.ward.store.alarm_book import Logged
from host_tools.ward.visits.catalogue import Visit

COLUMNS = "id, session, time_s, at, event, kind, detail"
WORDS: dict[str, str] = {
    Logged.ALARM: "Alarm, {priority}: {words}",
    Logged.PASSED: "Cause passed: {words}",
    Logged.ACKNOWLEDGED: "Acknowledged: {words}",
    Logged.CLOSED: "Ended: {words}",
    Logged.PAUSED: "Sound paused",
    Logged.LIMITS: "Limits set",
    Logged.ADMITTED: "Admitted",
    Logged.DISCHARGED: "Discharged",
    Logged.ASSIGNED: "Signal assigned",
    Logged.CONFIRMED: "Wearer confirmed",
}


class Row(NamedTuple):
    id: int
    session: int | None
    time_s: float
    at: float
    event: str
    kind: str
    detail: str

    @property
    def priority(self) -> str | None:
        """If it is the raising of an alarm."""
        return MEANINGS[self.kind].priority if self.event == Logged.ALARM else None


def _placed_s(row: Row, visit: Visit) -> float:
    """What happened before, between or after the parts goes to the nearest moment that has signal."""
    parts = [part for part in visit.parts if part.session.id == row.session]
    if not parts:
        return min(max(row.at - visit.started_at, 0.0), visit.duration_s)
    part = min(parts, key=lambda part: max(part.start_s - row.time_s, row.time_s - part.last_s))
    return round(min(max(row.time_s, part.start_s), part.last_s) + part.offset_s, 4)


def log_rows(store: Store, visit: Visit) -> list[Row]:
    """With their times on the recording's axis."""
    rows = []
    for part in visit.parts:
        whose = "1" if visit.is_session else "stay IS NULL"
        sql = f"SELECT {COLUMNS} FROM log WHERE session = ? AND time_s >= ? AND time_s < ? AND {whose}"
        rows += store.query(sql, part.session.id, part.start_s, part.end_s)
    for stay in visit.stays:
        rows += store.query(f"SELECT {COLUMNS} FROM log WHERE stay = ?", stay.id)
    found = [Row(*row) for row in rows]
    if visit.is_span:
        found = [
            row
            for row in found
            if any(p.session.id == row.session and p.start_s <= row.time_s < p.end_s for p in visit.parts)
        ]
    placed = (row._replace(time_s=_placed_s(row, visit)) for row in found)
    return sorted(placed, key=lambda row: (row.time_s, row.id))


def words_of(row: Row) -> str:
    return WORDS[row.event].format(**MEANINGS[row.kind]._asdict() if row.kind else {})


def alarm_counts(store: Store, visit: Visit) -> dict[str, int]:
    """By priority."""
    return dict(Counter(str(row.priority) for row in log_rows(store, visit) if row.priority))


def load_log(store: Store, visit: Visit, anonymous: bool = False) -> list[LogLine]:
    return [
        LogLine(
            row.time_s,
            None if anonymous else datetime.fromtimestamp(row.at, UTC).astimezone(),
            words_of(row),
            "" if anonymous and row.event == Logged.ALARM else row.detail,  # a fault's may name a file
            row.kind if row.priority is Priority.HIGH else "",
        )
        for row in log_rows(store, visit)
    ]
