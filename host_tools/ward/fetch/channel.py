"""The way to one patch, through whichever collector has its link."""

import socket
import time
from pathlib import Path

from host_tools.errors import Failure
from host_tools.ward.collector.relay import READ_BYTES, join_link

REJOIN_S = 0.5


class RelayChannel:
    """It outlasts a restart of the collector. What is sent meanwhile is lost."""

    def __init__(self, database: Path, link: str) -> None:
        self._database, self._link = database, link
        self._connection: socket.socket | None = join_link(database, link)
        if self._connection is None:
            raise Failure(f"no collector is running on {link}. Start one, or give fetch --serial or --ble.")

    def now_s(self) -> float:
        return time.monotonic()

    def send(self, data: bytes) -> None:
        try:
            if self._connection:
                self._connection.sendall(data)
        except OSError:
            self.close()

    def receive(self, timeout_s: float) -> bytes:
        if self._connection is None:
            time.sleep(min(REJOIN_S, timeout_s))
            self._connection = join_link(self._database, self._link)
            return b""
        try:
            self._connection.settimeout(timeout_s)
            if data := self._connection.recv(READ_BYTES):
                return data
        except TimeoutError:
            return b""
        except OSError:
            pass
        self.close()
        return b""

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None
