"""Cables that misbehave on demand."""

import random
import time
from pathlib import Path

from hal.ports import DEFAULT_BAUD
from hal.reopening_port import ReopeningPort
from hil.bench import Wire
from host_tools.demo.cable import Cable

SPLICE_TIMEOUT_S = 2.0


class FaultyCable(Cable):
    """Its attributes may be changed while it is plugged in. They apply in both directions."""

    def __init__(self, folder: Path, seed: int = 0) -> None:
        super().__init__(folder, "link")
        self.fault_share = 0.0  # of the bytes; half are flipped and half dropped
        self.bytes_per_s: float | None = None
        self.carried_bytes = self.faults = 0
        self._random = random.Random(seed)

    def carry(self, data: bytes) -> bytes:
        self.carried_bytes += len(data)
        if bytes_per_s := self.bytes_per_s:
            time.sleep(len(data) / bytes_per_s)
        if not (share := self.fault_share):
            return data
        carried, at = bytearray(data), int(self._random.expovariate(share))
        while at < len(carried):
            if self._random.getrandbits(1):
                carried[at] ^= 1 << self._random.randrange(8)
            else:
                del carried[at]
            self.faults += 1
            at += 1 + int(self._random.expovariate(share))
        return bytes(carried)


class Splice:
    """Joins a real port to one end of a cable, so that a real board meets the same faults."""

    def __init__(self, wire: Wire, cable_port: str) -> None:
        self._ends: list[ReopeningPort] = []
        self._ends.append(ReopeningPort(wire.bench_port, wire.baud, lambda data: self._forward(1, data)))
        self._ends.append(ReopeningPort(cable_port, DEFAULT_BAUD, lambda data: self._forward(0, data)))

    def close(self) -> None:
        for end in self._ends:
            end.stop()
        for end in self._ends:
            end.join()

    def _forward(self, end: int, data: bytes | None) -> None:
        if data and len(self._ends) == 2:
            self._ends[end].send(data, SPLICE_TIMEOUT_S)
