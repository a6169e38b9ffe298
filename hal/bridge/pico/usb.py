"""The host at the other end of the Pico's USB serial port. Frames are those of `hal.framing`."""

import select
import struct
import sys
from binascii import crc32

import micropython

from hal.bridge.pump import MAX_BLOCK_FRAMES, MAX_COMMAND_BYTES

MAX_PAYLOAD_BYTES = 64 + 28 * MAX_BLOCK_FRAMES
CRC_BYTES = 4


@micropython.viper
def _stuff(plain: ptr8, length: int, stuffed: ptr8) -> int:  # noqa: F821 (viper's own type)
    """COBS, with a zero before and after. Returns the number of bytes."""
    stuffed[0] = 0
    code_at = 1
    end = 2
    for index in range(length):
        byte = plain[index]
        if byte:
            stuffed[end] = byte
            end += 1
        if byte == 0 or end - code_at == 0xFF:
            stuffed[code_at] = end - code_at
            code_at = end
            end += 1
    stuffed[code_at] = end - code_at
    stuffed[end] = 0
    return end + 1


class UsbHost:
    def __init__(self) -> None:
        self._plain = memoryview(bytearray(MAX_PAYLOAD_BYTES + CRC_BYTES))
        self._stuffed = memoryview(bytearray(len(self._plain) + len(self._plain) // 254 + 4))
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)

    def receive(self, wait: bool) -> "bytes | None":
        data = b""
        while len(data) < MAX_COMMAND_BYTES and self._poll.poll(-1 if wait and not data else 0):
            byte = sys.stdin.buffer.read(1)
            if not byte:
                return None
            data += byte
        return data

    def send(self, header: bytes, body: "bytes | memoryview") -> None:
        plain, end = self._plain, len(header) + len(body)
        plain[: len(header)] = header
        plain[len(header) : end] = body
        struct.pack_into("<I", plain, end, crc32(plain[:end]))
        size = _stuff(plain, end + CRC_BYTES, self._stuffed)  # type: ignore[arg-type]  # viper casts them
        sys.stdout.buffer.write(self._stuffed[:size])
