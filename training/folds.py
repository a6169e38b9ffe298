"""Who each public recording is from, and which third of the people they belong to. See docs/training.md."""

import csv
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

FOLDS = 3
TABLE = Path(__file__).with_name("folds.csv")
GATHERED_FOLDERS = ("adults", "pregnancy")  # their files are named SET_RECORD


class Person(NamedTuple):
    group: str  # the records that are of one person, or cannot be told from it
    fold: int | None  # None if never trained on
    week: int | None = None  # of pregnancy at this record, where a suite asks for it


@cache
def table() -> dict[str, Person]:
    with TABLE.open(encoding="utf-8", newline="") as file:
        return {
            row["record"]: Person(row["group"], *(int(row[n]) if row[n] else None for n in ("fold", "week")))
            for row in csv.DictReader(file)
        }


def table_checksum() -> int:
    return crc32(repr(sorted((record, *person) for record, person in table().items())).encode())


def record_name(path: Path) -> str:
    """SET/RECORD, wherever the file is kept."""
    folder = path.parent.name
    return path.stem.replace("_", "/", 1) if folder in GATHERED_FOLDERS else f"{folder}/{path.stem}"


def listed(path: Path) -> Person | None:
    """A record's own row comes before a row with a wildcard."""
    name, rows = record_name(path), table()
    return rows.get(name) or next((rows[row] for row in rows if "*" in row and fnmatchcase(name, row)), None)


def person_of(path: Path) -> Person:
    """A record that is not listed is taken for a person of its own, in a fold drawn from its name."""
    name = record_name(path)
    return listed(path) or Person(name, crc32(name.encode()) % FOLDS)
