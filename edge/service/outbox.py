"""What to send next on one connection: live records, then lost ones, then the backlog, then the preview."""

from collections import deque
from typing import NamedTuple

from edge.protocol import PREVIEW_SESSION
from edge.service.journal import Journal
from edge.service.keys import session_of

LIVE_RECORDS = 4  # any older that are still unsent join the backlog
PREVIEWS_WAITING = 8
MIN_WINDOW_BYTES, MAX_WINDOW_BYTES = 512, 32768
LIVE_ALLOWANCE_BYTES = 4096  # live records may overfill the window by this
TARGET_DELAY_S = 0.4
MIN_TIMEOUT_S, MAX_TIMEOUT_S = 1.0, 8.0
BACKLOG_BATCH = 64


class _Flight(NamedTuple):
    frame: bytes
    sent_s: float


class Outbox:
    """The window of unacknowledged bytes shrinks until a new record waits little behind the backlog.

    A link keeps its order, so an acknowledgement shows that whatever was sent earlier and is still
    unacknowledged has been lost. The timeout is needed only when nothing at all comes back.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._live: deque[tuple[int, bytes]] = deque(journal.newest(), maxlen=LIVE_RECORDS)
        self._lost: dict[int, bytes] = {}
        self._backlog: deque[tuple[int, bytes]] = deque()
        self._previews: deque[tuple[int, bytes]] = deque(maxlen=PREVIEWS_WAITING)
        self._flying: dict[int, _Flight] = {}
        self._flying_bytes = 0
        self._cursor = -1  # every record up to this key has been taken from the journal
        self._window_bytes = MIN_WINDOW_BYTES
        self._timeout_s = MIN_TIMEOUT_S
        self._progress_s = 0.0

    def add_live(self, key: int, frame: bytes) -> None:
        self._live.append((key, frame))

    def add_preview(self, key: int, frame: bytes) -> None:
        self._previews.append((key, frame))

    def rewind(self) -> None:
        """Go through the journal again from its oldest record."""
        self._cursor = -1
        self._backlog.clear()

    def acknowledged(self, key: int, now_s: float) -> None:
        self._lost.pop(key, None)
        if key not in self._flying:
            return
        while (oldest := next(iter(self._flying))) != key:
            self._give_up(oldest)
        flight = self._flying.pop(key)
        self._flying_bytes -= len(flight.frame)
        delay_s = now_s - flight.sent_s
        # Growing only while the window is the limit keeps a quiet link from earning a burst.
        if delay_s >= TARGET_DELAY_S:
            self._window_bytes = max(self._window_bytes - len(flight.frame), MIN_WINDOW_BYTES)
        elif 2 * (self._flying_bytes + len(flight.frame)) >= self._window_bytes:
            self._window_bytes = min(self._window_bytes + len(flight.frame), MAX_WINDOW_BYTES)
        self._timeout_s = max(MIN_TIMEOUT_S, min(3 * delay_s, MAX_TIMEOUT_S))
        self._progress_s = now_s

    def take(self, now_s: float) -> tuple[int, bytes] | None:
        """The key and frame to send now, if there is room for one."""
        if self._flying and now_s - self._progress_s >= self._timeout_s:
            for key in list(self._flying):
                self._give_up(key)
            self._window_bytes, self._timeout_s = MIN_WINDOW_BYTES, min(2 * self._timeout_s, MAX_TIMEOUT_S)
        if chosen := self._choose(self._window_bytes - self._flying_bytes):
            key, frame = chosen
            if not self._flying:
                self._progress_s = now_s
            self._flying[key] = _Flight(frame, now_s)
            self._flying_bytes += len(frame)
        return chosen

    def _choose(self, room_bytes: int) -> tuple[int, bytes] | None:
        if self._live and room_bytes + LIVE_ALLOWANCE_BYTES > 0:
            return self._live.popleft()
        if room_bytes <= 0:
            return None
        if self._lost:
            key = next(iter(self._lost))
            return key, self._lost.pop(key)
        while not self._backlog and len(self._journal) > self._records_flying():
            if not (batch := self._journal.after(self._cursor, BACKLOG_BATCH)):
                break
            self._cursor = batch[-1][0]
            self._backlog.extend(entry for entry in batch if entry[0] not in self._flying)
        if self._backlog:
            return self._backlog.popleft()
        return self._previews.popleft() if self._previews else None

    def _records_flying(self) -> int:
        return sum(session_of(key) != PREVIEW_SESSION for key in self._flying)

    def _give_up(self, key: int) -> None:
        frame = self._flying.pop(key).frame
        self._flying_bytes -= len(frame)
        if session_of(key) != PREVIEW_SESSION:
            self._lost[key] = frame
