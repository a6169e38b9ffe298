"""A record's key: its session and its sequence number, in one integer."""

import msgpack

from edge.protocol.codec import MAX_FRAME_BYTES
from edge.protocol.layouts import RECORD
from hal.framing import Deframer

SEQUENCE_BITS = 30  # 34 years of records


def key_of(session: int, sequence: int) -> int:
    """Keys sort in the order of recording."""
    return session << SEQUENCE_BITS | sequence


def session_of(key: int) -> int:
    return key >> SEQUENCE_BITS


def key_in(frame: object) -> int | None:
    """None for anything that the card gives back but a record's intact frame."""
    payloads = Deframer(MAX_FRAME_BYTES).feed(frame) if isinstance(frame, bytes) else []
    try:
        kind, session, sequence, *_ = msgpack.unpackb(payloads[0])
        return key_of(session, sequence) if kind == RECORD else None
    except (IndexError, ValueError, TypeError):
        return None
