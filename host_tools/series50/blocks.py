"""The blocks of the Series 50 protocol (Programmer's Guide M1350-9074S), with no I/O."""

import re
import struct
from binascii import crc_hqx
from collections.abc import Sequence
from enum import IntFlag

from host_tools.ctg import Trace

BAUD = 1200
DLE, START, END = b"\x10", b"\x10\x02", b"\x10\x03"
MAX_FRAME_BYTES = 2 * 512 + 6
SAMPLES_PER_BLOCK = 4
HIGHEST_BPM = 300
EVENT_MARK = b"MM"

# The guide has no codes for abdominal leads. These are the nearest: both rates come from an ECG.
FETAL_ECG, MATERNAL_ECG, EXTERNAL_TOCO = 2 << 13, 3 << 5, 0x08
FETAL_INOPERATIVE, MATERNAL_INOPERATIVE = 1 << 12, 1 << 4
YELLOW, GREEN = 1 << 13, 2 << 13
GREEN_QUALITY = 0.9

_FRAME = re.compile(rb"\x10\x02((?:[^\x10]|\x10\x10){1,512})\x10\x03(..)", re.DOTALL)


class Flag(IntFlag):
    MONITOR_ON = 1 << 15
    INSERTED = 1 << 14
    DELETED = 1 << 13
    COINCIDENCE = 1 << 8


def frame(block: bytes) -> bytes:
    sent = START + block.replace(DLE, DLE + DLE) + END
    return sent + crc_hqx(sent, 0).to_bytes(2, "big")


class Deframer:
    """Takes bytes in any pieces and gives the intact blocks."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> list[bytes]:
        held, blocks, start = self._held + data, [], 0
        while match := _FRAME.search(held, start):
            intact = crc_hqx(match[0], 0) == 0
            if intact:
                blocks.append(match[1].replace(DLE + DLE, DLE))
            start = match.end() if intact else match.start() + 1
        self._held = held[start:][-MAX_FRAME_BYTES:]
        return blocks


def identity(name: str) -> bytes:
    """The model and revisions that stations know. The serial number is the patch's name."""
    return b"IM1350AA20A.02.00" + re.sub(r"[^ -~]", "_", name)[:10].ljust(10).encode()


def _rate_words(bpm: Sequence[float], clear: Sequence[bool]) -> list[int]:
    return [
        round(4 * rate) | (GREEN if good else YELLOW) if 0 < rate <= HIGHEST_BPM else 0
        for rate, good in zip(bpm, clear, strict=True)
    ]


def ctg_block(second: Trace | None, flags: Flag, inoperative: bool) -> bytes:
    """Four samples of each curve. Without `second` they are blank."""
    fetal = maternal = toco = blank = [0] * SAMPLES_PER_BLOCK
    if second:
        clear = second.measured & (second.quality >= GREEN_QUALITY) & ~second.coincident
        fetal = _rate_words(second.fetal_bpm.tolist(), clear.tolist())
        maternal = _rate_words(second.maternal_bpm.tolist(), [True] * SAMPLES_PER_BLOCK)
        if second.coincident.any():
            flags |= Flag.COINCIDENCE
        toco = [round(2 * min(level, 100)) if level > 0 else 0 for level in second.uterine.tolist()]
    modes = FETAL_ECG | MATERNAL_ECG | (FETAL_INOPERATIVE | MATERNAL_INOPERATIVE) * inoperative
    status = Flag.MONITOR_ON | flags
    return struct.pack(">cH12H4BHBB", b"C", status, *fetal, *blank, *maternal, *toco, modes, EXTERNAL_TOCO, 0)
