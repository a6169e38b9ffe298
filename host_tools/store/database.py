"""Opening the host's database, and refusing a file that is not one."""

import os
import sqlite3
from importlib.resources import files
from pathlib import Path

from host_tools.errors import InputError

APPLICATION_ID = 0x46504442  # "FPDB"
SCHEMA_VERSION = 1
BUSY_TIMEOUT_S = 10.0


def connect(path: Path, *, create: bool) -> sqlite3.Connection:
    if not create and not path.is_file():
        raise InputError(f"{path}: no such database. `fetalpatch collect --db {path}` makes one.")
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))  # health data
        connection = sqlite3.connect(path, timeout=BUSY_TIMEOUT_S, check_same_thread=False)
        try:
            _prepare(connection, path, create)
        except BaseException:
            connection.close()
            raise
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{path}: cannot be opened as a database ({error}). Check --db.") from error
    return connection


def _prepare(connection: sqlite3.Connection, path: Path, create: bool) -> None:
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if create and not tables:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.executescript(
            f"BEGIN; {files(__package__).joinpath('schema.sql').read_text()}"
            f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {SCHEMA_VERSION}; COMMIT;"
        )
    elif application != APPLICATION_ID:
        raise InputError(f"{path}: not a database that `fetalpatch collect` wrote. Check --db.")
    elif version > SCHEMA_VERSION:
        raise InputError(
            f"{path}: its schema is version {version}, from a later release. Upgrade fetalpatch."
        )
    connection.execute("PRAGMA synchronous = FULL")  # the patch forgets whatever we acknowledge
    connection.execute("PRAGMA cache_size = -512")  # KiB; enough for rows that are only appended
    connection.execute("PRAGMA foreign_keys = ON")
