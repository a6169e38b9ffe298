"""Damaged journals, kept beside the new one as `JOURNAL.damaged-N`, a few at most.

How far one is delivered is in the name of an empty file, which a full card still takes.
"""

import logging
import re
from contextlib import suppress
from pathlib import Path

from edge.service.wal import wal_of
from hal.durable import sync_folder

FILES_KEPT = 3
ALL_DELIVERED = (1 << 63) - 1

log = logging.getLogger(__name__)


class SetAside:
    """`delivered` is a key: a host has every record up to it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.delivered = max(_numbered(path.parent, self._mark_prefix), default=-1)

    @property
    def is_delivered(self) -> bool:
        return self.delivered == ALL_DELIVERED

    @property
    def size_bytes(self) -> int:
        with suppress(OSError):
            return self.path.stat().st_size
        return 0

    def note_delivered(self, key: int = ALL_DELIVERED) -> None:
        self.delivered = key
        if ".damaged-" not in self.path.name:  # it could not be moved, and a new journal may take its name
            return
        with suppress(OSError):  # then a restart sends some records again
            mark = self.path.with_name(f"{self._mark_prefix}{key}")
            if earlier := _numbered(self.path.parent, self._mark_prefix):
                earlier[max(earlier)].replace(mark)
            else:
                mark.touch(0o600)

    def delete(self) -> None:
        for path in (self.path, wal_of(self.path), *_numbered(self.path.parent, self._mark_prefix).values()):
            with suppress(OSError):
                path.unlink()

    @property
    def _mark_prefix(self) -> str:
        return f"{self.path.name}.delivered-"


def set_aside(journal: Path) -> SetAside:
    """Raises OSError if the journal has to stay where it is."""
    number = max(_numbered(journal.parent, f"{journal.name}.damaged-"), default=0) + 1
    path = journal.with_name(f"{journal.name}.damaged-{number}")
    for mark in _numbered(path.parent, f"{path.name}.delivered-").values():
        mark.unlink()  # left when someone deleted an earlier file of this name
    # The log goes first. After a power cut between the two, SQLite would delete a log that has no database.
    with suppress(FileNotFoundError):
        wal_of(journal).replace(wal_of(path))
    journal.replace(path)
    with suppress(OSError):
        sync_folder(journal.parent)
    earlier = [file for file in files_set_aside(journal) if file.path != path]
    # A dying card spoils one new journal after another. They must not push out the one with the backlog.
    for file in sorted(earlier, key=lambda file: (not file.is_delivered, file.size_bytes))[: 1 - FILES_KEPT]:
        if not file.is_delivered:
            log.error("%s is deleted undelivered: only %d damaged journals are kept", file.path, FILES_KEPT)
        file.delete()
    return SetAside(path)


def files_set_aside(journal: Path) -> list[SetAside]:
    """Oldest first."""
    return [
        SetAside(path) for _, path in sorted(_numbered(journal.parent, f"{journal.name}.damaged-").items())
    ]


def _numbered(folder: Path, prefix: str) -> dict[int, Path]:
    pattern = re.compile(re.escape(prefix) + r"(\d+)", re.ASCII)
    with suppress(OSError):
        return {int(found[1]): path for path in folder.iterdir() if (found := pattern.fullmatch(path.name))}
    return {}
