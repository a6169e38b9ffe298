"""The alarms of the host itself. They cannot be kept in the database, since it is what has failed."""

import os
import shutil
import sqlite3
from dataclasses import dataclass
from pathlib import Path

from host_tools.errors import database_fault, database_trouble
from host_tools.results.alarm_kinds import Priority

MIB = 2**20
FULL_BELOW_BYTES = MIB  # a write can fail while a few blocks are still free
LOW_BELOW_BYTES = 500 * MIB
DISK_FULL = "The disk that holds the database is full. Free some space on it."
NO_ALARMS = "While nothing can be stored, no fetal alarm can be raised."
WORDS = {
    "disk_full": "Host disk full",
    "disk_error": "Host disk error",
    "database_damaged": "Database damaged",
    "database_locked": "Database locked",
    "database_read_only": "Database read-only",
    "database_failed": "Database failed",
}


@dataclass(frozen=True, slots=True)
class Trouble:
    kind: str
    priority: Priority
    words: str
    detail: str  # the cause and the remedy


def _grave(kind: str, detail: str) -> Trouble:
    return Trouble(kind, Priority.HIGH, WORDS[kind], f"{detail} {NO_ALARMS}")


def space_trouble(database: Path) -> Trouble | None:
    """What any process can tell from the disk's free space."""
    if database.exists() and not os.access(database, os.W_OK):
        return None  # an archive, perhaps on a disc that is full by nature
    try:
        free_bytes = shutil.disk_usage(database.resolve().parent).free
    except OSError:
        return None  # using the database will tell what is wrong
    if free_bytes < FULL_BELOW_BYTES:
        return _grave("disk_full", DISK_FULL)
    if free_bytes < LOW_BELOW_BYTES:
        detail = (
            f"The disk that holds the database has {free_bytes // MIB} MiB left. "
            "Free some space on it: once it is full, no fetal alarm can be raised."
        )
        return Trouble("disk_low", Priority.MEDIUM, "Host disk nearly full", detail)
    return None


def host_trouble(database: Path, error: sqlite3.Error | None = None) -> Trouble | None:
    """The worst there is, given the error that stops the database being written or read, if any."""
    space = space_trouble(database)
    if error is None:
        return space
    kind = database_fault(error) or "database_failed"
    if kind == "disk_error" and space and space.kind == "disk_full":
        return space  # SQLite calls it an I/O error when there is no room for its index of the log
    return _grave(kind, database_trouble(error))
