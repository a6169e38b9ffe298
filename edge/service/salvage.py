"""The records of a damaged journal, delivered straight from it, so that they need no room on the card."""

import heapq
import threading
from array import array
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np

from edge.protocol import Decoder, Description
from edge.service.keys import key_in, session_of
from edge.service.pages import Pages
from edge.service.set_aside import SetAside

SESSIONS_ROOT_PAGE = 3  # the second table that a journal is given
SURVEY_AT_ONCE_PAGES = 256  # the rest of a larger file is left to a thread, so that monitoring goes on
ADVANCE_EVERY = 1024  # acknowledgements, which bounds those that are remembered one by one
KEY_LIMIT = 1 << 63


def description_in(frame: object) -> Description | None:
    match Decoder().feed(frame) if isinstance(frame, bytes) else []:
        case [Description() as about]:
            return about
    return None


def last_description(pages: Pages) -> Description | None:
    """It reads a few pages, whatever the file's size."""
    found = filter(None, map(description_in, pages.frames(pages.last_leaf(SESSIONS_ROOT_PAGE))))
    return max(found, key=lambda about: about.session, default=None)


class Salvage:
    """It first surveys the file for where each record lies. Use nothing else of it until it `is_ready`."""

    def __init__(self, file: SetAside, acknowledged: Collection[int] = ()) -> None:
        self.file, self.left = file, 0
        self.descriptions: dict[int, bytes] = {}
        self._pages = Pages(file.path)
        self.last_description = last_description(self._pages)
        self._acknowledged, self._offered = set(acknowledged), set[int]()
        self._last: dict[int, tuple[int, int]] = {}  # each session's last key, and its page
        # Three numbers for each page with records: a full journal takes 3 MiB.
        self._numbers, self._first_keys, self._last_keys = array("q"), array("q"), array("q")
        self._delivered = file.delivered  # every key up to this one
        self._surveyed = threading.Event()
        self._has_advanced = self._closed = False
        self._thread: threading.Thread | None = None
        numbers = self._pages.in_use()
        for number in islice(numbers, SURVEY_AT_ONCE_PAGES):
            self._survey(number)
        if (following := next(numbers, None)) is None:
            self._finish_survey(numbers)
        else:
            self._survey(following)
            self._thread = threading.Thread(target=self._finish_survey, args=(numbers,), name="salvage")
            self._thread.daemon = True
            self._thread.start()

    @property
    def is_ready(self) -> bool:
        return self._surveyed.is_set()

    @property
    def last_session(self) -> int:
        """As far as is known yet."""
        known = [*self._last, *self.descriptions] if self.is_ready else []
        return max([self.last_description.session if self.last_description else 0, *known])

    def after(self, key: int, most: int) -> list[tuple[int, bytes]]:
        key = max(key, self._delivered)
        found: dict[int, bytes] = {}
        for place in np.flatnonzero(np.frombuffer(self._last_keys, np.int64) > key):
            if len(found) >= most and self._first_keys[place] > heapq.nsmallest(most, found)[-1]:
                break
            found |= {k: frame for k, frame in self._records(self._numbers[place]) if k > key}
        batch = sorted(found.items())[:most]
        self._offered.update(k for k, _ in batch)
        return batch

    def acknowledge(self, key: int) -> None:
        if key in self._offered:
            self._offered.remove(key)
            self._acknowledged.add(key)
            self.left = max(self.left - 1, 1)  # the count is high if two pages hold the same record
            if not self._offered or len(self._acknowledged) % ADVANCE_EVERY == 0:
                self._advance()

    def last_record(self, session: int) -> list[tuple[int, bytes]]:
        if session not in self._last:
            return []
        key, number = self._last[session]
        return [(key, frame) for frame in self._pages.frames(number) if key_in(frame) == key][:1]

    def keep_progress(self) -> None:
        """So that a restart goes on from here."""
        self._advance()
        if not self.left:
            self.file.note_delivered()
        elif self._has_advanced:
            self.file.note_delivered(self._delivered)
        self._has_advanced = False

    def close(self) -> None:
        self._closed = True
        if self._thread:
            self._thread.join()

    def _advance(self) -> None:
        if not (oldest := self.after(-1, 1)):
            self.left = 0
        elif min(self._acknowledged, default=KEY_LIMIT) < oldest[0][0]:
            self._delivered, self._has_advanced = oldest[0][0] - 1, True
            self._acknowledged = {key for key in self._acknowledged if key > self._delivered}

    def _records(self, number: int) -> Iterator[tuple[int, bytes]]:
        for frame in self._pages.frames(number):
            if (key := key_in(frame)) is not None and self._is_wanted(key):
                yield key, frame

    def _is_wanted(self, key: int) -> bool:
        return self._delivered < key < KEY_LIMIT and key not in self._acknowledged

    def _survey(self, number: int) -> None:
        keys = set()
        for frame in self._pages.frames(number):
            if (key := key_in(frame)) is None:
                if about := description_in(frame):
                    self.descriptions.setdefault(about.session, frame)  # the newest comes first
            elif self._is_wanted(key):
                keys.add(key)
                self._last[session_of(key)] = max(self._last.get(session_of(key), (-1, 0)), (key, number))
        if keys:
            self.left += len(keys)
            self._numbers.append(number)
            self._first_keys.append(min(keys))
            self._last_keys.append(max(keys))

    def _finish_survey(self, numbers: Iterator[int]) -> None:
        for number in numbers:
            if self._closed:
                return
            self._survey(number)
        order = np.argsort(self._first_keys)  # in place, since lists would take several times the memory
        for column in (self._numbers, self._first_keys, self._last_keys):
            view = np.frombuffer(column, np.int64)
            view[:] = view[order]
        self._surveyed.set()
