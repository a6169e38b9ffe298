"""How single values travel. Every `unpack` raises ValueError on what it cannot take."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import accumulate
from typing import Any

from edge.events import LeadQuality, LeadState
from edge.protocol.messages import MAX_TEXT_CHARS
from hal.adc import MAX_LEADS

TICKS_PER_S = 10_000
INTEGER_LIMIT = 2**53


@dataclass(frozen=True, slots=True)
class Field:
    pack: Callable[[Any], Any]
    unpack: Callable[[Any], Any]
    absent: Any = 0  # the wire value that a message cut short stands for


def integer(wire: Any) -> int:
    if type(wire) is not int or abs(wire) >= INTEGER_LIMIT:
        raise ValueError("not an integer")
    return wire


def count(wire: Any) -> int:
    if integer(wire) < 0:
        raise ValueError("negative")
    return int(wire)


def array(wire: Any) -> list[Any]:
    if type(wire) is not list:
        raise ValueError("not an array")
    return wire


def _text(wire: Any) -> str:
    if type(wire) is not str:
        raise ValueError("not text")
    return wire[:MAX_TEXT_CHARS]


def _bytes(wire: Any) -> bytes:
    if type(wire) is not bytes:
        raise ValueError("not bytes")
    return wire


def scaled(steps_per_unit: int, check: Callable[[Any], int] = integer) -> Field:
    return Field(lambda value: round(value * steps_per_unit), lambda wire: check(wire) / steps_per_unit)


def optional(field: Field) -> Field:
    return Field(
        lambda value: None if value is None else field.pack(value),
        lambda wire: None if wire is None else field.unpack(wire),
        absent=None,
    )


class UnknownChoice(ValueError):
    """A value that a later version of the protocol may have added."""


def choice(kind: type[Enum], names: str) -> Field:
    """An enumeration, by its place in `names`, so that reordering the class cannot change the wire."""
    members = [kind(name) for name in names.split()]

    def unpack(wire: Any) -> Enum:
        if count(wire) >= len(members):
            raise UnknownChoice(kind.__name__)
        return members[int(wire)]

    return Field(members.index, unpack)


def choices(kind: type[Enum], names: str) -> Field:
    """A set of an enumeration's members, as a bit for each place in `names`."""
    bits = {kind(name): 1 << place for place, name in enumerate(names.split())}
    return Field(
        lambda members: sum(bits[member] for member in members),
        lambda wire: frozenset(member for member, bit in bits.items() if count(wire) & bit),
    )


def several(field: Field, most: int) -> Field:
    def unpack(wire: Any) -> tuple[Any, ...]:
        if len(array(wire)) > most:
            raise ValueError("too many")
        # From a list: tuples grown from an iterator pile up in CPython's free lists, by megabytes in a day.
        return tuple([field.unpack(value) for value in wire])

    return Field(lambda values: [field.pack(value) for value in values], unpack, absent=[])


def pack_curve(values: Iterable[int]) -> bytes:
    """Successive differences as zigzag varints: a smooth curve takes a byte a point."""
    packed, previous = bytearray(), 0
    for value in values:
        step, previous = value - previous, value
        rest = 2 * step if step >= 0 else -2 * step - 1
        while rest > 0x7F:
            packed.append(rest & 0x7F | 0x80)
            rest >>= 7
        packed.append(rest)
    return bytes(packed)


def unpack_curve(wire: Any) -> Iterable[int]:
    if type(wire) is not bytes or (wire and wire[-1] & 0x80):
        raise ValueError("not a curve")
    steps, value, shift = [], 0, 0
    for byte in wire:
        value |= (byte & 0x7F) << shift
        shift += 7
        if shift > 49:
            raise ValueError("a point is out of range")
        if byte < 0x80:
            steps.append(-(value + 1 >> 1) if value & 1 else value >> 1)
            value = shift = 0
    return accumulate(steps)


def pack_curves(microvolts: Sequence[Sequence[float]]) -> list[Any]:
    """A step in hundredths of a microvolt, then a curve per lead in that step."""
    hundredths = [[round(100 * point) for point in curve] for curve in microvolts]
    step = 1
    while step < 1 << 20 and all(point % (2 * step) == 0 for curve in hundredths for point in curve):
        step *= 2
    return [step, *(pack_curve(point // step for point in curve) for curve in hundredths)]


def _unpack_curves(wire: Any) -> tuple[tuple[float, ...], ...]:
    if not 1 <= len(array(wire)) <= MAX_LEADS + 1:
        raise ValueError("wrong number of curves")
    step = count(wire[0])
    return tuple(tuple(integer(point * step) / 100 for point in unpack_curve(curve)) for curve in wire[1:])


def _pack_leads(leads: Iterable[LeadQuality]) -> list[int]:
    return [
        number
        for lead in leads
        for number in (LEAD_STATE.pack(lead.state), HUNDREDTHS.pack(lead.quality), TENTHS.pack(lead.noise_uv))
    ]


def _unpack_leads(wire: Any) -> tuple[LeadQuality, ...]:
    if len(array(wire)) > 3 * MAX_LEADS:
        raise ValueError("too many leads")
    return tuple(
        LeadQuality(LEAD_STATE.unpack(state), HUNDREDTHS.unpack(quality), TENTHS.unpack(noise))
        for state, quality, noise in zip(wire[::3], wire[1::3], wire[2::3], strict=True)
    )


INTEGER = Field(int, integer)
COUNT = Field(int, count)
FLAG = Field(int, lambda wire: bool(count(wire)))
TEXT = Field(lambda text: text[:MAX_TEXT_CHARS].encode(errors="replace").decode(), _text, absent="")
BYTES = Field(bytes, _bytes, absent=b"")
SECONDS = scaled(TICKS_PER_S)
DURATION = scaled(TICKS_PER_S, count)
TENTHS = scaled(10)
HUNDREDTHS = scaled(100)
THOUSANDTHS = scaled(1000)
LEAD_STATE = choice(LeadState, "ok flat railed off")
LEADS = Field(_pack_leads, _unpack_leads, absent=[])
CURVES = Field(pack_curves, _unpack_curves, absent=[1])
TRACE = Field(
    lambda microvolts: pack_curve(round(10 * point) for point in microvolts),
    lambda wire: tuple(point / 10 for point in unpack_curve(wire)),
    absent=b"",
)
