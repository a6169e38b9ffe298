"""Reading a pipe with a time limit."""

import os
import select
import threading
import time
from queue import Empty, Queue

READ_BYTES = 1 << 16
QUEUED_READS = 128


class PipeReader:
    """Windows can wait only on sockets, so there a thread does the reading."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._reads: Queue[bytes] | None = None
        self._ended = False
        try:
            select.select([descriptor], [], [], 0)
        except OSError:
            self._reads = Queue(QUEUED_READS)
            threading.Thread(target=self._keep_reading, args=(self._reads,), daemon=True).start()

    def read(self, timeout_s: float | None) -> bytes | None:
        """What has arrived, which may be nothing, or None once the other end has closed."""
        if self._reads is None:
            ready = select.select([self._descriptor], [], [], timeout_s)[0]
            return (os.read(self._descriptor, READ_BYTES) or None) if ready else b""
        try:
            data = b"" if self._ended else self._reads.get(timeout=timeout_s)
        except Empty:
            return b""
        self._ended = not data
        return data or None

    def drain(self, timeout_s: float) -> None:
        """Discard all up to the end, so that neither the writer nor the thread is left waiting."""
        give_up_s = time.monotonic() + timeout_s
        while (left_s := give_up_s - time.monotonic()) > 0 and self.read(left_s) is not None:
            pass

    def _keep_reading(self, reads: Queue[bytes]) -> None:
        try:
            while data := os.read(self._descriptor, READ_BYTES):
                reads.put(data)
        finally:
            reads.put(b"")
