"""Compressed files and archives, unpacked into a scratch folder within a limit on their size."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from hal.adc import SourceError
from hal.recordings.recording import MAX_UNPACKED_BYTES, check_packing, read_as

MAX_MEMBERS = 10_000
BYTES_AT_ONCE = 2**20
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}


def _check_size(size_bytes: int, packed_bytes: int) -> None:
    if size_bytes > MAX_UNPACKED_BYTES:
        raise SourceError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB. Unpack it first."
        )
    check_packing(size_bytes, packed_bytes)


def _zip_members(file: IO[bytes], packed_bytes: int) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if any(member.filename in ("[Content_Types].xml", "mimetype") for member in members):
            raise SourceError("it is a spreadsheet or another office document. Save it as CSV.")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            # For its other methods, zipfile unpacks whatever it has read in one go.
            raise SourceError("it is a zip archive with an unusual compression. Unpack it first.")
        _check_size(sum(member.file_size for member in members), packed_bytes)
        for member in members:
            with archive.open(member) as stream:
                yield member.filename, stream


def _members(file: IO[bytes], path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    start, packed_bytes = file.read(8), path.stat().st_size
    file.seek(0)
    if start.startswith(b"PK"):
        yield from _zip_members(file, packed_bytes)
        return
    stream = next((opened(file) for mark, opened in _STREAMS.items() if start.startswith(mark)), file)
    is_tar = stream.read(262)[257:] == b"ustar"
    stream.seek(0)
    if not is_tar:
        yield path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name, stream
        return
    with tarfile.open(fileobj=stream, mode="r|") as archive:
        for member in archive:
            _check_size(member.offset_data + member.size, packed_bytes)
            if member.isfile() and (content := archive.extractfile(member)):
                yield member.name, content


def unpack(path: Path, scratch: Path) -> None:
    """Only plain files are made, and only below `scratch`, whatever the members' names say."""
    written_bytes = 0
    with read_as("an archive"), path.open("rb") as file:
        for number, (name, stream) in enumerate(_members(file, path)):
            if number >= MAX_MEMBERS:
                raise SourceError(f"it holds more than the limit of {MAX_MEMBERS} files. Unpack it first.")
            parts = PurePosixPath(name.replace("\\", "/").replace(":", "_")).parts
            target = scratch.joinpath(*[part for part in parts if part.strip("./")] or ["unnamed"])
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("wb") as copy:
                while chunk := stream.read(BYTES_AT_ONCE):
                    written_bytes += copy.write(chunk)
                    _check_size(written_bytes, file.tell())
