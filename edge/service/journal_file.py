"""The journal's file: making it, and telling a sound one from a damaged one and from someone else's."""

import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge.config import ConfigError
from edge.protocol import Description
from edge.service.pages import SQLITE_MAGIC, Pages
from edge.service.salvage import description_in, last_description
from edge.service.wal import PAGE_BYTES, hides_commits, wal_of

APPLICATION_ID = 0x46504A4C  # "FPJL"
FORMAT_VERSION = 1
MAX_VERSION = 255  # any higher is damage
WRITE_VERSION_AT, APPLICATION_ID_AT = 18, 68  # in SQLite's header
MAX_WRITE_VERSION = 2  # with any higher, SQLite reads the file but never writes it
CHECKED_WHOLE_BYTES = 16 << 20  # a larger journal would hold up the start
DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
UNREADABLE = (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_CORRUPTFS)
SCHEMA = """
    CREATE TABLE patch (id INTEGER NOT NULL);
    CREATE TABLE sessions (id INTEGER PRIMARY KEY, description BLOB NOT NULL);
    CREATE TABLE records (key INTEGER PRIMARY KEY, frame BLOB NOT NULL);
"""


class Damaged(sqlite3.DatabaseError):
    """Damage that SQLite does not take for an error."""


def code_of(error: Exception) -> int:
    """SQLite's, without its detail."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def shows_damage(error: Exception) -> bool:
    is_unreadable = getattr(error, "sqlite_errorcode", 0) in UNREADABLE
    return isinstance(error, Damaged | sqlite3.IntegrityError) or code_of(error) in DAMAGE or is_unreadable


def one(db: sqlite3.Connection, sql: str, *parameters: int) -> Any:
    rows = db.execute(sql, parameters).fetchall()
    return rows[0][0] if rows else None


def connect(path: Path | None) -> sqlite3.Connection:
    if path and not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o600)  # health data
    if path and path.is_file():
        header, wal = _header(path), wal_of(path)
        # SQLite would take such a file for a new one, and delete its log.
        if path.stat().st_size < PAGE_BYTES and (header or (wal.exists() and wal.stat().st_size)):
            raise Damaged("it is too short")
        if header.startswith(SQLITE_MAGIC) and header[WRITE_VERSION_AT] > MAX_WRITE_VERSION:
            raise Damaged("its header is wrong")
    db = sqlite3.connect(path or ":memory:", timeout=0, check_same_thread=False)
    db.text_factory = bytes  # damage can make text of anything
    return db


def prepare(db: sqlite3.Connection, path: Path | None, patch: int) -> None:
    """Lock the file, and check it or give it its tables."""
    try:
        db.executescript("PRAGMA locking_mode = EXCLUSIVE; PRAGMA cache_size = -64; BEGIN EXCLUSIVE; COMMIT")
        db.execute("PRAGMA secure_delete = ON")  # so that no salvage brings back what a host has taken
        if path and hides_commits(wal_of(path)):
            raise Damaged("its write-ahead log is broken")
        if path and one(db, "SELECT count(*) FROM sqlite_master"):
            _check(db, path)
            return
    except UnicodeDecodeError as error:  # SQLite's complaint quotes the damage
        raise Damaged("its tables cannot be made out") from error
    db.executescript(
        f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA journal_mode = WAL; BEGIN; {SCHEMA}"
        f"INSERT INTO patch VALUES ({patch});"
        f"PRAGMA application_id = {APPLICATION_ID};"
        f"PRAGMA user_version = {FORMAT_VERSION}; COMMIT"
    )


def is_a_journal(path: Path) -> bool:
    """However damaged."""
    header = _header(path)
    is_marked = header.startswith(SQLITE_MAGIC) and header[APPLICATION_ID_AT:] == APPLICATION_ID.to_bytes(4)
    return is_marked or last_description(Pages(path)) is not None


def patch_in(db: sqlite3.Connection) -> int | None:
    with suppress(sqlite3.Error, UnicodeDecodeError):
        patch = one(db, "SELECT id FROM patch")
        return patch if isinstance(patch, int) else None
    return None


def last_described(db: sqlite3.Connection) -> Description | None:
    frame = one(db, "SELECT description FROM sessions ORDER BY id DESC LIMIT 1")
    if frame is not None and not description_in(frame):
        raise Damaged("a description fails its CRC")
    return description_in(frame)


def _check(db: sqlite3.Connection, path: Path) -> None:
    version = one(db, "PRAGMA user_version")
    if one(db, "PRAGMA application_id") != APPLICATION_ID or version > MAX_VERSION:
        if is_a_journal(path):
            raise Damaged("its header is wrong")
        raise ConfigError(f"{path}: this database is not a patch's journal. Name another file.")
    if version > FORMAT_VERSION:
        raise ConfigError(f"{path}: its format is version {version}. Upgrade fetalpatch.")
    patch, last = patch_in(db), last_described(db)
    if patch is None or (last and last.patch != patch):
        raise Damaged("the patch's number is wrong")
    is_small = one(db, "PRAGMA page_count") * PAGE_BYTES <= CHECKED_WHOLE_BYTES
    if is_small and one(db, "PRAGMA quick_check(1)") != b"ok":
        raise Damaged("it fails SQLite's check")


def _header(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(APPLICATION_ID_AT + 4)
    return b""
