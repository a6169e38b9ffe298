"""Answers one central station on one serial port."""

import queue
import time
from typing import Self

from hal.reopening_port import ReopeningPort
from host_tools.errors import InputError
from host_tools.ward.series50.blocks import BAUD, Deframer, frame, identity
from host_tools.ward.series50.feed import Feed
from host_tools.ward.store import Store

BLOCK_S = 1.0
MAX_WAITING = 64  # reads; a station sends a few bytes a second


class Responder:
    """The monitor's half of the protocol. It touches neither the port nor a clock."""

    def __init__(self, feed: Feed) -> None:
        self._feed, self._deframer = feed, Deframer()
        self._due_s: float | None = None  # while it sends unasked

    def respond(self, data: bytes, now_s: float) -> bytes:
        blocks = []
        for request in self._deframer.feed(data):
            if request == b"?I":
                blocks.append(identity(self._feed.name))
            elif request == b"?C":
                self._due_s = None
                blocks += self._feed.next_blocks()
            elif request == b"G" and self._due_s is None:
                self._due_s = now_s
            elif request == b"H":
                self._due_s = None
        if self._due_s is not None and now_s >= self._due_s:
            self._due_s = max(self._due_s + BLOCK_S, now_s)
            blocks += self._feed.next_blocks()
        return b"".join(map(frame, blocks))


class Outlet:
    """Open from entry to exit of a `with` block, within which `serve` must be called often."""

    def __init__(self, store: Store, name: str, port: str) -> None:
        self._name, self._responder = name, Responder(Feed(store, name))
        self._arrived: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        try:
            self._port = ReopeningPort(port, BAUD, self._deliver)
        except ValueError as error:
            raise InputError(f"{port}: {error}. `fetalpatch scan` lists the ports.") from error

    def __enter__(self) -> Self:
        self._port.send(frame(identity(self._name)), timeout_s=0)
        return self

    def __exit__(self, *_: object) -> None:
        self._port.stop()
        self._port.join()

    def serve(self) -> None:
        data = b"".join(self._arrived.get() for _ in range(self._arrived.qsize()))
        if answer := self._responder.respond(data, time.monotonic()):
            self._port.send(answer, timeout_s=0)

    def _deliver(self, data: bytes | None) -> None:
        if data and self._arrived.qsize() < MAX_WAITING:
            self._arrived.put(data)
