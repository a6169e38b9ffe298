"""Writing what patches send."""

import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge.events import Beat, Status
from edge.protocol import Description, Hello, Record, SessionEnd
from edge.protocol.codec import encode_item, number_of
from host_tools.ward.store.alarm_book import AlarmBook
from host_tools.ward.store.alarm_keeper import AlarmKeeper
from host_tools.ward.store.database import connect
from host_tools.ward.store.reader import read_patches
from host_tools.ward.store.stays import wearers


class Writer:
    """Nothing is stored until `commit`. The database is made if it does not exist."""

    def __init__(self, path: Path | str) -> None:
        self._connection = connect(Path(path), create=True)
        self._keeper = AlarmKeeper(self._query)

    def commit(self) -> None:
        self._connection.commit()

    def rollback(self) -> None:
        self._connection.rollback()

    def close(self) -> None:
        self._connection.close()

    def add_patch(self, hello: Hello, link: str) -> int:
        """Returns the patch's id in this database."""
        [(patch,)] = self._connection.execute(
            """INSERT INTO patches (uid, name, software, link, connected, heard_at, live_session_uid)
               VALUES (?1, ?2, ?3, ?4, 1, ?5, ?6) ON CONFLICT (uid) DO UPDATE
               SET name = ?2, software = ?3, link = ?4, connected = 1, heard_at = ?5, live_session_uid = ?6
               RETURNING id""",
            (hello.patch, hello.name, hello.software, link, time.time(), hello.session),
        )
        return int(patch)

    def heard(self, patch: int, damaged_frames: int = 0) -> None:
        self._connection.execute(
            """UPDATE patches SET connected = 1, heard_at = ?, damaged_frames = damaged_frames + ?
               WHERE id = ?""",
            (time.time(), damaged_frames, patch),
        )

    def disconnected(self, patch: int) -> None:
        self._connection.execute("UPDATE patches SET connected = 0 WHERE id = ?", (patch,))

    def note_silences(self) -> None:
        """Log the alarms for patches that have fallen silent, and for those that are heard again."""
        for patch in read_patches(self._query):
            AlarmBook(self._query, patch.id).follow_link(patch)

    def add_session(self, patch: int, about: Description) -> int:
        """Returns the session's id in this database. A start that a host has set replaces an earlier one."""
        lead_names = json.dumps(about.lead_names)
        [(session,)] = self._connection.execute(
            """INSERT INTO sessions (patch, uid, started_at, clock_set, rate_hz, lead_names, source)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT (patch, uid) DO UPDATE
               SET started_at = iif(?4, ?3, started_at), clock_set = max(clock_set, ?4) RETURNING id""",
            (
                patch,
                about.session,
                about.started_at,
                about.clock_set,
                about.rate_hz,
                lead_names,
                about.source,
            ),
        )
        return int(session)

    def add_record(self, session: int, record: Record, is_live: bool = True) -> bool:
        """False if the record was there already. Only a live record's status counts as current."""
        execute = self._connection.execute
        key = (session, record.sequence, record.time_s)
        if not execute("INSERT OR IGNORE INTO records VALUES (?, ?, ?)", key).rowcount:
            return False
        has_ended = any(isinstance(item, SessionEnd) for item in record.items)
        record = self._without_erased(session, record)
        is_current = is_live and any(isinstance(item, Status) for item in record.items)
        for item in record.items:
            if isinstance(item, Beat):
                measures = (item.time_s, item.heart.value, item.interval_s, item.amplitude_uv, item.quality)
                flags = (item.inferred, item.doubtful, item.coincident)
                execute("INSERT INTO beats VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (session, *measures, *flags))
            else:
                row = (session, number_of(item), item.time_s, encode_item(item))
                execute("INSERT INTO items VALUES (?, ?, ?, ?)", row)
        execute(
            """UPDATE sessions
               SET records = records + 1, duration_s = max(duration_s, ?3), ended = max(ended, ?4),
                   advanced_at = iif(?5 AND ?2 > last_sequence, ?6, advanced_at),
                   last_sequence = max(last_sequence, ?2)
               WHERE id = ?1""",
            (*key, has_ended, is_current, time.time()),
        )
        self._keeper.observe(session, record)
        return True

    def _without_erased(self, session: int, record: Record) -> Record:
        """A patch's backlog must not bring back a participant who has been erased."""
        may_reach = """SELECT 1 FROM stays JOIN sessions s USING (patch)
                       WHERE s.id = ? AND participant IS NULL AND start_uid <= uid
                       AND (end_uid >= uid
                            OR end_by_clock AND (started_at < discharged_at OR NOT clock_set))"""
        if not self._query(may_reach, session):
            return record
        erased = [wearer for wearer in wearers(self._query, session) if wearer.erased]
        kept = [i for i in record.items if not any(one.start_s <= i.time_s < one.end_s for one in erased)]
        return replace(record, items=tuple(kept))

    def _query(self, sql: str, /, *parameters: object) -> list[Any]:
        return self._connection.execute(sql, parameters).fetchall()
