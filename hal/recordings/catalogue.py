"""Finds the recordings that a user's paths name, and opens each with the reader for its format."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from hal.adc import SourceError
from hal.recordings.formats import edf, wfdb
from hal.recordings.recording import MAX_FILE_BYTES, Recording

ARRAY_SUFFIXES = (".mat", ".npy", ".npz")
SUFFIXES = (".hea", ".edf", ".bdf", ".rec", *ARRAY_SUFFIXES, ".csv", ".tsv", ".txt", ".dat", ".asc")
# What a folder holds beside its recordings: reference marks, descriptions, and our own results.
COMPANION_ENDINGS = ("qrs.txt", "qrs.csv", ".beats.csv", ".trace.csv", ".events.csv", ".clock.csv")
COMPANION_NAMES = (
    "readme",
    "license",
    "licence",
    "records",
    "results",
    "sha256sums",
    "md5sums",
    "annotators",
)


def _header_for(path: Path) -> Path | None:
    """The WFDB header that a signal file or a record's stem stands for."""
    if not path.name or path.suffix.lower() == ".hea":
        return None
    for suffix in (".hea", ".HEA"):
        if not path.is_file() and (header := Path(f"{path}{suffix}")).is_file():
            return header
        if (header := path.with_suffix(suffix)).is_file() and wfdb.names_file(header, path.name):
            return header
    return None


def resolve(path: Path) -> Path:
    """The file that describes the record: its header, if it is WFDB."""
    return _header_for(path) or path


def _records_in(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        claimed = {name for p in paths if p.suffix.lower() == ".hea" for name in wfdb.files_named_by(p)}
        for path in paths:
            companion = path.name.lower().endswith(COMPANION_ENDINGS) or path.stem.lower() in COMPANION_NAMES
            if path.suffix.lower() in SUFFIXES and not companion and path.name not in claimed:
                yield path


def find_records(paths: Iterable[Path | str]) -> dict[str, Path]:
    """Each record once, folders searched, under a name that no other has even if case is ignored."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        path = resolve(path)
        inside = list(_records_in(path)) if path.is_dir() else []
        for record in inside or [path]:  # an empty folder is reported when it is opened
            found.setdefault(record.resolve(), record)
    by_stem: dict[str, list[Path]] = {}
    for record in found.values():
        by_stem.setdefault(record.stem.casefold(), []).append(record)
    taken = {stem for stem, records in by_stem.items() if len(records) == 1}
    named = {}
    for record in found.values():
        name = record.stem
        if len(namesakes := by_stem[name.casefold()]) > 1:
            name = first_choice = _distinct_name(record, namesakes)
            for number in range(2, len(found) + 2):
                if name.casefold() not in taken:
                    break
                name = f"{first_choice}_{number}"
            taken.add(name.casefold())
        named[name] = record
    return named


def _distinct_name(record: Path, namesakes: list[Path]) -> str:
    folders = [other.absolute().parent for other in namesakes]
    folder = record.absolute().parent
    prefix = f"{folder.name}_" if len(set(folders)) > 1 else ""
    suffix = f"_{record.suffix[1:]}" if folders.count(folder) > 1 else ""
    return f"{prefix}{record.stem}{suffix}"


def open_recording(path: Path, *, rate_given: bool = False, separator: str | None = None) -> Recording:
    path = resolve(path)
    if path.is_dir():
        raise SourceError(f"it is a folder with no recording in it ({', '.join(SUFFIXES)})")
    if not path.is_file():
        raise SourceError("it is not a regular file" if path.exists() else "there is no such file or record")
    size = path.stat().st_size
    if not size:
        raise SourceError("the file is empty")
    if size > MAX_FILE_BYTES:
        raise SourceError(f"it is larger than the limit of {MAX_FILE_BYTES >> 30} GiB. Split it.")
    with path.open("rb") as file:
        start = file.read(256)
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return wfdb.open_wfdb(path)
    if suffix in (".edf", ".bdf") or edf.is_edf(start):
        return edf.open_edf(path)
    if suffix in ARRAY_SUFFIXES:
        from hal.recordings.formats.arrays import open_arrays

        return open_arrays(path, rate_given)
    from hal.recordings.tables.text import open_text

    return open_text(path, rate_given, separator)
