"""How every patch stands now. It follows the database, so its cost does not grow with the hours."""

import threading
from dataclasses import dataclass
from typing import Any

from edge.events import Alert, Status
from edge.protocol import Fault, Health
from host_tools.store import Patch, Store, StoredSession
from host_tools.wording import printable

MOST_ROWS_TO_FOLLOW = 5000  # further behind, looking everything up afresh is quicker


@dataclass
class _Known:
    status: Status | None
    alerts: list[Alert]
    faults: list[Fault]
    session: StoredSession | None = None  # None once it has changed

    def differs_from(self, health: Health) -> bool:
        """After a break in the link, the newest health tells of alerts whose records are still to come."""
        raised = {alert.kind for alert in self.alerts} | {fault.kind for fault in self.faults}
        is_newest = not self.status or health.time_s >= self.status.time_s
        return is_newest and raised != {*health.alerts, *health.faults}


def _current(status: Status) -> dict[str, Any]:
    return {
        "time_s": status.time_s,
        "state": status.state,
        "fetal_bpm": status.fetal_bpm,
        "maternal_bpm": status.maternal_bpm,
        "coincidence": status.coincidence,
        "second_rhythm_bpm": status.second_rhythm_bpm,
        "leads": [
            {"state": lead.state, "quality": lead.quality, "noise_uv": lead.noise_uv} for lead in status.leads
        ],
    }


class Ward:
    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, threading.Lock()
        self._cursor = store.cursor()
        self._known: dict[int, _Known] = {}

    def beds(self) -> list[dict[str, Any]]:
        """A status that is not current never leaves the server."""
        with self._lock:
            patches = self._store.patches()  # first, so that a status is no older than its freshness
            self._catch_up()
            self._known = {p.session: self._look_up(p.session) for p in patches if p.session is not None}
            return [self._bed(patch) for patch in patches]

    def _catch_up(self) -> None:
        newest = self._store.cursor()
        if sum(newest) - sum(self._cursor) > MOST_ROWS_TO_FOLLOW:
            self._cursor, self._known = newest, {}
        self._cursor, changes = self._store.changes(self._cursor)
        for number, item in changes:
            if known := self._known.get(number):
                known.session = None
                if isinstance(item, Alert | Fault) or (isinstance(item, Health) and known.differs_from(item)):
                    del self._known[number]
                elif isinstance(item, Status) and (not known.status or item.time_s > known.status.time_s):
                    known.status = item

    def _look_up(self, number: int) -> _Known:
        store = self._store
        known = self._known.get(number) or _Known(
            store.latest(number, Status), store.active(number, Alert), store.active(number, Fault)
        )
        known.session = known.session or store.session(number)
        return known

    def _bed(self, patch: Patch) -> dict[str, Any]:
        known = _Known(None, [], []) if patch.session is None else self._known[patch.session]
        session = known.session
        link = patch.state(bool(session and session.ended), known.status is not None)
        running = link != "stopped"
        return {
            "patch": patch.id,
            "name": printable(patch.name),
            "link": link,
            "session": patch.session,
            "duration_s": session.duration_s if session else 0,
            "missing_records": session.missing_records if session else 0,
            "status": _current(known.status) if known.status and link == "live" else None,
            "alerts": [alert.kind for alert in known.alerts if running],
            "faults": [printable(fault.detail or fault.kind) for fault in known.faults if running],
        }
