"""Reads SQLite's write-ahead log, which SQLite itself cuts short without a word where it is damaged.

The format is in https://www.sqlite.org/fileformat2.html, as is that of `pages`.
"""

import struct
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

PAGE_BYTES = 4096  # SQLite's default, which every journal has
HEADER = struct.Struct(">4I8s2I")  # magic, version, page size, checkpoints, salt, checksum
ENTRY = struct.Struct(">2I8s2I")  # page, size of the database if this ends a commit, salt, checksum
BIG_ENDIAN_MAGIC = 0x377F0683


class Entry(NamedTuple):
    page: int
    offset: int  # of its content in the log
    ends_commit: bool
    is_sound: bool


def wal_of(database: Path) -> Path:
    return database.with_name(f"{database.name}-wal")


def hides_commits(wal: Path) -> bool:
    """A power cut only tears the log's end. A commit beyond the tear shows damage."""
    torn = False
    for entry in entries(wal):
        if torn and entry.ends_commit:
            return True
        torn = torn or not entry.is_sound
    return False


def entries(wal: Path) -> list[Entry]:
    """Those of the log's present round, oldest first. One whose own header is damaged has page 0.

    Each round overwrites the last from the top, with a salt of its own.
    """
    found: list[tuple[bytes, Entry]] = []
    present = None
    with suppress(OSError, struct.error), wal.open("rb") as file:
        header = file.read(HEADER.size)
        magic, _, _, _, salt, *stored = HEADER.unpack(header)
        order = ">" if magic == BIG_ENDIAN_MAGIC else "<"
        if any(header) and _checksum(header[:-8], order, [0, 0]) == stored:
            present = salt
        else:
            found.append((b"", Entry(0, 0, False, False)))
        while len(data := file.read(ENTRY.size + PAGE_BYTES)) == ENTRY.size + PAGE_BYTES:
            before = stored
            page, size, salt, *stored = ENTRY.unpack_from(data)
            is_sound = (
                page > 0
                and present in (None, salt)
                and _checksum(data[:8] + data[ENTRY.size :], order, before) == stored
            )
            present = salt if is_sound else present
            found.append((salt, Entry(page, file.tell() - PAGE_BYTES, size > 0, is_sound)))
    while found and found[-1][0] != present:
        found.pop()
    return [entry if salt == present else Entry(0, entry.offset, False, False) for salt, entry in found]


def _checksum(data: bytes, order: str, before: list[int]) -> list[int]:
    first, second = before
    for one, other in struct.iter_unpack(f"{order}2I", data):
        first = (first + one + second) & 0xFFFFFFFF
        second = (second + other + first) & 0xFFFFFFFF
    return [first, second]
