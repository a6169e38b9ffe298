"""Reads a damaged journal page by page, without SQLite, which gives up at the first bad one."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from edge.protocol.codec import MAX_FRAME_BYTES
from edge.service.wal import PAGE_BYTES, entries, wal_of
from hal.framing import Deframer

SQLITE_MAGIC = b"SQLite format 3\0"
FREE_LIST_AT = 32  # in the first page
INTERIOR, LEAF = 5, 13  # a page's first byte
MAX_DEPTH = 8
MAX_CELLS = PAGE_BYTES // 4
MAX_FRAGMENT_BYTES = 3
MOST_IN_PAGE_BYTES = PAGE_BYTES - 35  # a longer row goes on in other pages
LEAST_IN_PAGE_BYTES = (PAGE_BYTES - 12) * 32 // 255 - 23
LINK_BYTES = 4  # a page's number
NAMELESS = 1 << 32


class Pages:
    """No content of the files makes it raise.

    Deleted rows are passed over wherever the file still tells them apart. A host has them already, and
    may have erased them since.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._logged: dict[int, list[int | None]] = {}  # offsets in the log, newest first; None is the file
        for entry in entries(wal_of(path)):
            if entry.page:
                older = [] if entry.is_sound else self._logged.get(entry.page, [None])
                self._logged[entry.page] = [entry.offset, *older]
            elif entry.offset:  # it no longer says which page it is, so it gets a number that none has
                self._logged[NAMELESS + entry.offset] = [entry.offset]

    def in_use(self) -> Iterator[int]:
        stored = 0
        with suppress(OSError):
            stored = -(-self.path.stat().st_size // PAGE_BYTES)
        free = self._free(stored + len(self._logged))
        for number in range(1, stored + 1):
            if not free[number]:
                yield number
        yield from (n for n in sorted(self._logged) if n > stored and (n >= len(free) or not free[n]))

    def last_leaf(self, root: int) -> int:
        """The page that holds a table's highest keys."""
        for _ in range(MAX_DEPTH):
            if (page := self._newest(root))[0] != INTERIOR:
                break
            root = int.from_bytes(page[8:12])
        return root

    def frames(self, number: int) -> Iterator[bytes]:
        """The intact ones, from the page's newest form first. One may come twice."""
        for offset in self._logged.get(number, [None]):
            page = self._read(number, offset)
            cells, content_at = struct.unpack_from(">HH", page, 3)
            starts = set(struct.unpack_from(f">{min(cells, MAX_CELLS)}H", page, 8))
            is_packed = 0 <= min(starts, default=PAGE_BYTES) - content_at <= MAX_FRAGMENT_BYTES
            listed = [self._blob_at(page, start) for start in starts] if page[0] == LEAF else []
            yield from (intact := list(filter(_is_intact, listed)))
            if not (is_packed and (page[0] == INTERIOR or (page[0] == LEAF and len(intact) == cells))):
                yield from filter(_is_intact, _loose_blobs(page))

    def _blob_at(self, page: bytes, at: int) -> bytes:
        size, at = _varint(page, at)
        _, at = _varint(page, at)  # the key, which the frame holds too
        if size > 2 * MAX_FRAME_BYTES:
            return b""
        here = size
        if size > MOST_IN_PAGE_BYTES:
            here = LEAST_IN_PAGE_BYTES + (size - LEAST_IN_PAGE_BYTES) % (PAGE_BYTES - LINK_BYTES)
            here = here if here <= MOST_IN_PAGE_BYTES else LEAST_IN_PAGE_BYTES
        row, link = page[at : at + here], page[at + here : at + here + LINK_BYTES]
        while len(row) < size:
            more = self._newest(int.from_bytes(link))
            row, link = row + more[LINK_BYTES:], more[:LINK_BYTES]
        return row[row[0] : size] if row else b""

    def _free(self, most: int) -> bytearray:
        """A flag for each page. The list of free pages is a chain of trunks, which name the others."""
        free, first = bytearray(most + 1), self._newest(1)
        trunk = int.from_bytes(first[FREE_LIST_AT:][:LINK_BYTES]) if first.startswith(SQLITE_MAGIC) else 0
        while 0 < trunk <= most and not free[trunk]:
            following, count, *leaves = struct.unpack(f">{PAGE_BYTES // LINK_BYTES}I", self._newest(trunk))
            if count > len(leaves) or max([following, *leaves[:count]]) > most + PAGE_BYTES:
                break  # it is no trunk
            for number in (trunk, *leaves[:count]):
                if number <= most:
                    free[number] = True
            trunk = following
        return free

    def _newest(self, number: int) -> bytes:
        return self._read(number, self._logged.get(number, [None])[0])

    def _read(self, number: int, offset: int | None) -> bytes:
        """What is cut off, or what the card refuses, reads as zeros."""
        data = b""
        with suppress(OSError), open(self.path if offset is None else wal_of(self.path), "rb", 0) as file:
            file.seek((number - 1) * PAGE_BYTES if offset is None else offset)
            data = file.read(PAGE_BYTES)
        return data.ljust(PAGE_BYTES, b"\0")


def _is_intact(frame: bytes) -> bool:
    return bool(Deframer(MAX_FRAME_BYTES).feed(frame))


def _loose_blobs(page: bytes) -> Iterator[bytes]:
    """In a row, a zero and the frame's size come before the frame, whose only zero is its last byte."""
    for piece in filter(None, page.split(b"\0")):
        kind, at = _varint(piece, 0)
        if kind == 12 + 2 * (len(piece) - at + 1):
            yield piece[at:] + b"\0"


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The value, and where the next thing starts."""
    value = 0
    for length, byte in enumerate(data[at : at + 8], 1):
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value, at + length
    return value << 8 | int.from_bytes(data[at + 8 : at + 9]), at + 9
