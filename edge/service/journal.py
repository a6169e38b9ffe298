"""Frames that no host has acknowledged, kept in SQLite and written in batches to spare an SD card."""

import sqlite3
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from edge.config import ConfigError, JournalConfig
from edge.protocol import FaultKind
from edge.service.identity import Identity

APPLICATION_ID = 0x46504A4C  # "FPJL"
FORMAT_VERSION = 1
SEQUENCE_BITS = 30  # 34 years of records
MEMORY_BYTES = 4 << 20  # what may wait in memory while the disk refuses it: some hours
MEMORY_JOURNAL_BYTES = 16 << 20
DROP_AT_ONCE = 64
FULL_UNTIL_SHARE = 0.8
DISK_TROUBLE = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CORRUPT)
SCHEMA = """
    CREATE TABLE patch (id INTEGER NOT NULL);
    CREATE TABLE sessions (id INTEGER PRIMARY KEY, description BLOB NOT NULL);
    CREATE TABLE records (key INTEGER PRIMARY KEY, frame BLOB NOT NULL);
"""


def key_of(session: int, sequence: int) -> int:
    """Keys sort in the order of recording."""
    return session << SEQUENCE_BITS | sequence


def session_of(key: int) -> int:
    return key >> SEQUENCE_BITS


class Journal:
    """A record that is acknowledged before the next commit never touches the disk.

    Trouble with the disk never raises: it shows in `faults`, and the records wait in memory.
    """

    def __init__(self, config: JournalConfig) -> None:
        self.faults: dict[FaultKind, str] = {}
        self.dropped = self._stored = 0
        self._max_bytes = config.max_mib * 2**20
        self._sync_every_s, self._synced_s = config.commit_s / 2, -float("inf")
        self._fresh: dict[int, bytes] = {}
        self._acknowledged: set[int] = set()
        self._unsaved: dict[int, bytes] = {}  # descriptions
        self._unusable = False
        self.identity = Identity(config.path)
        try:
            self._open(config.path)
        except (OSError, sqlite3.Error) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_BUSY:
                raise ConfigError(
                    f"{config.path}: another service is using this journal. Stop it."
                ) from error
            if code not in DISK_TROUBLE:
                raise ConfigError(
                    f"{config.path}: not usable as a journal ({error}). Check the path."
                ) from error
            self.faults[FaultKind.DISK] = f"the journal cannot be opened ({error}); keeping it in memory"
            self._unusable = True
            self._open(None)
        self.identity.settle(self.patch, self._one("SELECT max(id) FROM sessions") or 0)

    def __len__(self) -> int:
        return self._stored - len(self._acknowledged) + len(self._fresh)

    def new_session(self) -> int:
        return self.identity.new_session()

    def describe(self, session: int, frame: bytes) -> None:
        self._unsaved[session] = frame

    def description(self, session: int) -> bytes:
        if session in self._unsaved:
            return self._unsaved[session]
        with suppress(sqlite3.Error):
            return bytes(self._one("SELECT description FROM sessions WHERE id = ?", session) or b"")
        return b""

    def add(self, key: int, frame: bytes) -> None:
        self._fresh[key] = frame

    def acknowledge(self, key: int) -> None:
        with suppress(sqlite3.Error, OverflowError):
            if not self._fresh.pop(key, None) and self._one("SELECT 1 FROM records WHERE key = ?", key):
                self._acknowledged.add(key)

    def after(self, key: int, most: int) -> list[tuple[int, bytes]]:
        """The next records that are not acknowledged, oldest first."""
        found: list[tuple[int, bytes]] = []
        with suppress(sqlite3.Error):  # the next commit reports a disk that fails
            rows = self._db.execute("SELECT key, frame FROM records WHERE key > ? ORDER BY key", (key,))
            found += islice((row for row in rows if row[0] not in self._acknowledged), most)
            rows.close()
        return found + list(islice((row for row in self._fresh.items() if row[0] > key), most - len(found)))

    def newest(self) -> list[tuple[int, bytes]]:
        """The last record that is not acknowledged, if there is one."""
        if self._fresh:
            return [next(reversed(self._fresh.items()))]
        with suppress(sqlite3.Error):
            rows = self._db.execute("SELECT key, frame FROM records ORDER BY key DESC LIMIT 1").fetchall()
            return [row for row in rows if row[0] not in self._acknowledged]
        return []

    def last_record(self, session: int) -> bytes:
        """Of those that the journal holds."""
        if keys := [key for key in self._fresh if session_of(key) == session]:
            return self._fresh[keys[-1]]
        with suppress(sqlite3.Error):
            sql = "SELECT frame FROM records WHERE key >= ? AND key < ? ORDER BY key DESC LIMIT 1"
            return bytes(self._one(sql, key_of(session, 0), key_of(session + 1, 0)) or b"")
        return b""

    def commit(self) -> None:
        self.identity.retry()
        try:
            stored, dropped = self._write()
        except sqlite3.Error as error:
            self.faults[FaultKind.DISK] = f"the journal cannot be written ({error}); records wait in memory"
            self._shed_memory()
            return
        self._stored, self.dropped = stored, self.dropped + dropped
        self._fresh, self._acknowledged, self._unsaved = {}, set(), {}
        if not self._unusable:
            self.faults.pop(FaultKind.DISK, None)
        if dropped:
            self.faults[FaultKind.JOURNAL_FULL] = "the journal is full; its oldest records are being dropped"
        elif self.faults and self._used_bytes() < FULL_UNTIL_SHARE * self._max_bytes:
            self.faults.pop(FaultKind.JOURNAL_FULL, None)

    def close(self) -> None:
        self._synced_s = -float("inf")
        self.commit()
        self._db.close()

    def _open(self, path: Path | None) -> None:
        if path is None:
            self._max_bytes = min(self._max_bytes, MEMORY_JOURNAL_BYTES)
        elif not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(0o600)  # health data
        self._db = db = sqlite3.connect(path or ":memory:", timeout=0, check_same_thread=False)
        try:
            db.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA cache_size = -64; BEGIN EXCLUSIVE; COMMIT"
            )
            if not self._one("SELECT count(*) FROM sqlite_master"):
                db.executescript(
                    f"PRAGMA journal_mode = WAL; BEGIN; {SCHEMA}"
                    f"INSERT INTO patch VALUES ({self.identity.patch});"
                    f"PRAGMA application_id = {APPLICATION_ID};"
                    f"PRAGMA user_version = {FORMAT_VERSION}; COMMIT"
                )
            elif self._one("PRAGMA application_id") != APPLICATION_ID:
                raise ConfigError(f"{path}: this database is not a patch's journal. Name another file.")
            elif (version := self._one("PRAGMA user_version")) > FORMAT_VERSION:
                raise ConfigError(f"{path}: its format is version {version}. Upgrade fetalpatch.")
            self.patch: int = self._one("SELECT id FROM patch")
            self._stored = self._one("SELECT count(*) FROM records")
            self._page_bytes: int = self._one("PRAGMA page_size")
        except BaseException:
            db.close()
            raise

    def _write(self) -> tuple[int, int]:
        """Returns how many records are stored, and how many had to be dropped."""
        db, stored, dropped = self._db, self._stored + len(self._fresh), 0
        # A replay at speed commits far more often than the disk should be made to flush.
        sync = time.monotonic() - self._synced_s >= self._sync_every_s
        db.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
        with db:
            stored -= db.executemany("DELETE FROM records WHERE key = ?", zip(self._acknowledged)).rowcount
            db.executemany("INSERT INTO records VALUES (?, ?)", self._fresh.items())
            if FaultKind.DISK in self.faults:  # only a real write can show that the disk is well again
                db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            if self._unsaved:
                oldest = f"(SELECT coalesce(min(key) >> {SEQUENCE_BITS}, ?) FROM records)"
                db.execute(f"DELETE FROM sessions WHERE id < {oldest}", (min(self._unsaved),))
                db.executemany("REPLACE INTO sessions VALUES (?, ?)", self._unsaved.items())
            while stored > dropped and self._used_bytes() > self._max_bytes:
                oldest = f"(SELECT key FROM records ORDER BY key LIMIT {DROP_AT_ONCE})"
                dropped += db.execute(f"DELETE FROM records WHERE key IN {oldest}").rowcount
        if sync:
            self._synced_s = time.monotonic()
        return stored - dropped, dropped

    def _shed_memory(self) -> None:
        excess = sum(map(len, self._fresh.values())) - MEMORY_BYTES
        while excess > 0:
            excess -= len(self._fresh.pop(next(iter(self._fresh))))
            self.dropped += 1

    def _used_bytes(self) -> int:
        return int(self._one("PRAGMA page_count") - self._one("PRAGMA freelist_count")) * self._page_bytes

    def _one(self, sql: str, *parameters: int) -> Any:
        rows = self._db.execute(sql, parameters).fetchall()
        return rows[0][0] if rows else None
