"""Messages to frames and back, with no I/O."""

from contextlib import suppress
from typing import Any, cast

import msgpack

from edge.events import Twin
from edge.protocol.fields import SECONDS, TICKS_PER_S, UnknownChoice, array, count, integer
from edge.protocol.layouts import ITEMS, MESSAGES, RECORD, TWIN_ITEMS
from edge.protocol.messages import Item, Message, Record
from hal.framing import Deframer, frame

MAX_FRAME_BYTES = 16384

_BY_TYPE = {layout.kind: layout for layout in (*ITEMS, *MESSAGES)}
_ITEMS = {layout.number: layout for layout in ITEMS}
_TWIN_ITEMS = {number: _BY_TYPE[kind] for kind, number in TWIN_ITEMS.items()}
_MESSAGES = {layout.number: layout for layout in MESSAGES}


def encode(message: Message) -> bytes:
    """One whole frame, ready for any link or file."""
    if isinstance(message, Record):
        ticks = SECONDS.pack(message.time_s)
        items = [_pack_item(item, ticks) for item in message.items]
        wire = [RECORD, message.session, message.sequence, ticks, items]
    else:
        wire = _BY_TYPE[type(message)].pack(message)
    return frame(msgpack.packb(wire))


class Decoder:
    """Takes bytes in any pieces and gives the intact messages. No input makes it raise."""

    def __init__(self) -> None:
        self._frames = Deframer(MAX_FRAME_BYTES)
        self._malformed = 0

    @property
    def damaged(self) -> int:
        """Frames thrown away."""
        return self._frames.damaged + self._malformed

    @property
    def buffered_bytes(self) -> int:
        return self._frames.buffered_bytes

    def feed(self, data: bytes) -> list[Message]:
        messages = []
        for payload in self._frames.feed(data):
            try:
                if message := _unpack_message(payload):
                    messages.append(message)
            except (ValueError, TypeError):  # msgpack raises TypeError for an array as a map's key
                self._malformed += 1
        return messages

    def discard_partial(self) -> None:
        """Call when the link has been reopened."""
        self._frames.discard_partial()


def item_number(kind: type, twin: bool = False) -> int:
    return TWIN_ITEMS[kind] if twin else _BY_TYPE[kind].number


def number_of(item: Item) -> int:
    return item_number(type(item.event), twin=True) if isinstance(item, Twin) else item_number(type(item))


def encode_item(item: Item) -> bytes:
    """An item by itself, with its time counted from the start of the session."""
    packed: bytes = msgpack.packb(_pack_item(item, 0))
    return packed


def decode_item(packed: bytes) -> Item | None:
    """The reverse of `encode_item`; None for an item that only a later version knows."""
    return _unpack_item(msgpack.unpackb(packed), 0)


def _pack_item(item: Item, record_ticks: int) -> list[Any]:
    bare = item.event if isinstance(item, Twin) else item
    _, *fields = _BY_TYPE[type(bare)].pack(bare)
    return [number_of(item), SECONDS.pack(item.time_s) - record_ticks, *fields]


def _unpack_item(wire: Any, record_ticks: int) -> Item | None:
    number, ticks, *fields = array(wire)
    if layout := _ITEMS.get(count(number)) or _TWIN_ITEMS.get(number):
        with suppress(UnknownChoice):
            item = layout.unpack(fields, time_s=integer(record_ticks + integer(ticks)) / TICKS_PER_S)
            return cast(Item, Twin(item) if number in _TWIN_ITEMS else item)
    return None


def _unpack_message(payload: bytes) -> Message | None:
    # unpackb caps every claimed length at the size of the payload.
    number, *fields = array(msgpack.unpackb(payload, strict_map_key=False))
    if count(number) == RECORD:
        session, sequence, ticks, packed = fields[:4]
        items = [_unpack_item(item, integer(ticks)) for item in array(packed)]
        known = [item for item in items if item]
        return Record(count(session), count(sequence), SECONDS.unpack(ticks), tuple(known))
    layout = _MESSAGES.get(number)
    return layout.unpack(fields) if layout else None
