"""Frames on a byte stream: COBS around a payload and its CRC-32, closed by a zero byte."""

import zlib

from cobs import cobs

DELIMITER = b"\0"
CRC_BYTES = 4


def frame(payload: bytes) -> bytes:
    stuffed: bytes = cobs.encode(payload + zlib.crc32(payload).to_bytes(CRC_BYTES, "little"))
    return stuffed + DELIMITER


class Deframer:
    """Finds the intact payloads in a stream. It never holds more than `max_frame_bytes`."""

    def __init__(self, max_frame_bytes: int) -> None:
        self.damaged = 0
        self._limit = max_frame_bytes
        self._partial = bytearray()
        self._overflowed = False

    @property
    def buffered_bytes(self) -> int:
        return len(self._partial)

    def feed(self, data: bytes) -> list[bytes]:
        *closed, rest = data.split(DELIMITER)
        payloads = []
        for piece in closed:
            self._extend(piece)
            if payload := self._unwrap():
                payloads.append(payload)
            else:
                self.discard_partial()
        self._extend(rest)
        return payloads

    def discard_partial(self) -> None:
        """Drop the unfinished frame, as after a reconnect, and count it as damaged."""
        self.damaged += bool(self._partial or self._overflowed)
        self._partial.clear()
        self._overflowed = False

    def _extend(self, piece: bytes) -> None:
        if self._overflowed or len(self._partial) + len(piece) > self._limit:
            self._overflowed = True
            self._partial.clear()
        else:
            self._partial += piece

    def _unwrap(self) -> bytes | None:
        try:
            body: bytes = cobs.decode(self._partial)
        except cobs.DecodeError:
            return None
        payload, crc = body[:-CRC_BYTES], body[-CRC_BYTES:]
        if not payload or zlib.crc32(payload) != int.from_bytes(crc, "little"):
            return None
        self._partial.clear()
        return payload
