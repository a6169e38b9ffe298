"""Strips what loggers and terminals write around the numbers, so that a plain table is left."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from hal.recordings.text.cells import SPREADSHEET_ERROR, is_content
from hal.recordings.units import microvolts_per, seconds_per

OPENBCI_MICROVOLTS_PER_COUNT = 4.5e6 / (24 * (2**23 - 1))  # at the board's default gain
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|null"
_STARTS_AS_DATA = re.compile(r"""[\s"']*[-+\u2212.]?\d""")
_COMMENT = re.compile(r"(?<=[^\s,;])[\s,;]#(?!\d+\s*[,;\t])|(?<=[\t ])#\*")
_STAMP = re.compile(r"\s*(?:([-\d/T ]*\d:\d\d:[\d.]+) *(?:->|>|:) ?|\[([-\d/T ]*\d:\d\d:[\d.]+)\]:? +)")
_WRAPPED = re.compile(r"\s*(?:b'(.*?)(?:\\r)?(?:\\n)?'|[\[(<]+([^\[\]()<>]*)[\])>]+,?)\s*")
_LABELLED = re.compile(rf"""([^\W\d](?:[\w ()\[\]-]*[\w)\]])?)["']? ?[:=] *({_NUMBER})(?![\d:])""", re.I)
_UNIT = re.compile(r"""(?<=\d) ?([num\xb5\u03bc]?V|m?s|m?sec|seconds|min)(?=["']?(?:[\s,;|]|$))""")
_HEX_ROW = re.compile(r"([0-9A-F]{1,2})((?:, ?[0-9A-F]{6}){2,16})(?:, ?[0-9A-F]{4}){0,3},?\s*", re.I)


@dataclass
class Decorations:
    """`names` and `units` are for the last columns, since a terminal puts its own times first."""

    steps: list[Callable[[str], str]] = field(default_factory=list)
    stamp_separator: str | None = None
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def stripped(self, lines: list[str]) -> list[str]:
        """A line for each line, so that errors keep their line numbers."""
        if "#" in "".join(lines):
            lines = list(map(_without_comment, lines))
        return list(map(self._plain, lines)) if self.steps or self.stamp_separator else lines

    def _plain(self, line: str) -> str:
        stamp = _STAMP.match(line) if self.stamp_separator else None
        line = line[stamp.end() :] if stamp else line
        for step in self.steps:
            line = step(line)
        return f"{stamp[1] or stamp[2]}{self.stamp_separator}{line}" if stamp and line.strip() else line


def _without_comment(line: str) -> str:
    if "#" in line and _STARTS_AS_DATA.match(line):
        for mark in _COMMENT.finditer(line):
            if not SPREADSHEET_ERROR.match(line, line.index("#", mark.start())):
                return line[: mark.start()] + "\n"
    return line


def find_decorations(lines: list[str]) -> Decorations:
    content = [line for line in lines if is_content(line)]
    sample, found = content[len(content) // 2 :][:64], Decorations()

    def usual(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line)) for line in sample) > len(sample)

    def add(step: Callable[[str], str], note: str) -> None:
        found.steps.append(step)
        found.notes.append(f"layout: {note}")
        sample[:] = map(step, sample)

    if stamped := usual(_STAMP.match):
        sample = [line[stamp.end() :] for line in sample if (stamp := _STAMP.match(line))]
        found.notes.append("layout: a terminal's time before each row")
    if usual(_WRAPPED.fullmatch):
        add(_unwrapped, "brackets or quotes around each row")
    if usual(_HEX_ROW.fullmatch) and re.search(r"[A-DF]", "".join(sample), re.I):
        leads = next(row[2].count(",") for row in map(_HEX_ROW.fullmatch, sample) if row)
        found.names, found.units = ["sample", *(f"EXG {n + 1}" for n in range(leads))], ["", *["uV"] * leads]
        add(_from_hex, "hexadecimal counts from an OpenBCI card, taken to be at a gain of 24")
    if usual(_UNIT.search):
        step, found.units = _unit_remover(sample)
        add(step, "a unit in each cell")
    if usual(_is_labelled):
        step, found.names = _label_remover(sample)
        add(step, "a label in each cell")
    if stamped:
        found.stamp_separator = next((mark for mark in "\t;|," if usual(lambda line: mark in line)), " ")  # noqa: B023
    return found


def _unwrapped(line: str) -> str:
    match = _WRAPPED.fullmatch(line)
    return f"{match[1] or match[2] or ''}\n".replace("\\t", "\t") if match else line


def _from_hex(line: str) -> str:
    """The accelerometer, which only some rows have, is dropped. So are the lone numbers of the footer."""
    if not (row := _HEX_ROW.fullmatch(line)):
        return line if "," in line else "\n"
    counts = ((int(cell, 16) ^ 0x800000) - 0x800000 for cell in row[2].split(",")[1:])
    return (
        ",".join([str(int(row[1], 16)), *(f"{n * OPENBCI_MICROVOLTS_PER_COUNT:.4f}" for n in counts)]) + "\n"
    )


def _unit_remover(sample: list[str]) -> tuple[Callable[[str], str], list[str]]:
    """Cells in another unit than the usual one of their kind get an exponent in its place."""
    met = [unit for unit, _ in Counter(_UNIT.findall("".join(sample))).most_common()]

    def usual(unit: str) -> str:
        return next((other for other in met if bool(seconds_per(other)) == bool(seconds_per(unit))), unit)

    def exponent(match: re.Match[str]) -> str:
        own, wanted = (seconds_per(unit) or microvolts_per(unit) or 1 for unit in (match[1], usual(match[1])))
        power = round(math.log10(own / wanted), 6)
        return match[0] if power % 1 else f"e{power:.0f}" if power else ""

    row = _UNIT.sub(r"\1", max(sample, key=lambda line: len(_UNIT.findall(line)))).strip()
    cells = row.split(next((mark for mark in "\t;|," if mark in row), None))
    units = [usual(match[1]) if (match := _UNIT.search(cell)) else "" for cell in cells]
    return lambda line: _UNIT.sub(exponent, line), units


def _is_labelled(line: str) -> bool:
    rest, pairs = _LABELLED.subn("", line)
    return pairs > 0 and not re.search(r"[^\W\d]", rest)


def _label_remover(sample: list[str]) -> tuple[Callable[[str], str], list[str]]:
    rows = Counter(tuple(label for label, _ in _LABELLED.findall(line)) for line in sample)
    labels = rows.most_common(1)[0][0]
    is_long = len(labels) == 1 and sum(count > 1 for count in rows.values()) > 1  # a line for each channel

    def plain(line: str) -> str:
        pairs = _LABELLED.findall(line)
        if is_long:
            return "\t".join(pairs[0]) + "\n" if len(pairs) == 1 and (pairs[0][0],) in rows else line
        if len(pairs) != len(labels) or {label for label, _ in pairs} != set(labels):
            return line
        values = (
            [value for _, value in pairs] if len(set(labels)) < len(labels) else map(dict(pairs).get, labels)
        )
        unlabelled = re.findall(_NUMBER, line[: line.index(pairs[0][0])])
        return "\t".join([*unlabelled, *map(str, values)]) + "\n"

    return plain, ["channel", "value"] if is_long else list(labels)
