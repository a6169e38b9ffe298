"""Text tables in any common encoding and dialect, read a few thousand lines at a time."""

import codecs
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from hal.adc import SourceError
from hal.recordings.recording import PIECE_VALUES, Floats, Recording, warn
from hal.recordings.tables.cells import COMMENT_MARKS, WHITESPACE
from hal.recordings.tables.layout import Layout, find_layout, is_content
from hal.recordings.tables.table import HEAD_ROWS, Table, as_recording

MAX_LINE_CHARACTERS = 65536
MAX_HEAD_CHARACTERS = 2**22
MAX_FOOTER_LINES = 100
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
PACKED = {
    b"PK\x03\x04": "a spreadsheet or zip archive",
    b"\x1f\x8b": "compressed",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
}


def encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(16384)
    for mark, encoding in BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    for mark, kind in PACKED.items():
        if start.startswith(mark):
            raise SourceError(f"it is {kind}. Unpack it, or save it as CSV.")
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high.count(0) > 0.9 * len(high) and not low.count(0):
            return encoding
    if 0 in start.rstrip(b"\0"):
        hint = (
            f"its header {path.stem}.hea is missing"
            if path.suffix.lower() == ".dat"
            else "of no known format"
        )
        raise SourceError(
            f"it is binary, and {hint}. WFDB, EDF, BDF, .mat, .npy and text tables can be read."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # numbers are the same in every legacy code page; only a name can come out wrong
    return "utf-8"


def lines_of(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(partial(file.readline, MAX_LINE_CHARACTERS + 1), ""), 1):
            if len(line) > MAX_LINE_CHARACTERS:
                raise SourceError(
                    f"line {number} is longer than the limit of {MAX_LINE_CHARACTERS} characters. "
                    "A table needs a row per sample and a column per lead."
                )
            yield line


class _Parser:
    """One pass over the rows. A bad line is an error only if numbers follow it; otherwise it is a footer."""

    def __init__(self, layout: Layout, columns: Sequence[int], warnings: list[str]) -> None:
        self._layout, self._columns, self._warnings = layout, list(columns), warnings
        self._width = len(layout.names)
        self._fault: tuple[int, str] | None = None
        self._empty_rows = 0

    def parse(self, lines: list[str], first_number: int) -> Floats:
        rows = None if self._fault or self._empty_rows else self._plain(lines)
        return self._careful(lines, first_number) if rows is None else rows

    def finish(self) -> None:
        if self._fault:
            warn(
                self._warnings,
                f"the end of the file is left out, from line {self._fault[0]}: {self._fault[1]}",
            )

    def _plain(self, lines: list[str]) -> Floats | None:
        """The fast way, for whole rows in which each wanted cell is a number, a dash or empty."""
        separator, decimal = self._layout.dialect.separator, self._layout.dialect.decimal
        text = "".join(lines)
        if not text.endswith("\n") or any(mark in text for mark in ('"', *COMMENT_MARKS)):
            return None
        if decimal == ",":
            if separator == "," or "." in text:
                return None
            text = text.replace(",", ".")
        if separator == WHITESPACE:
            widths = {len(line.split()) for line in lines}
        else:
            widths = {line.count(separator) + 1 for line in lines}
        if widths != {self._width} or not all(line.strip(f"{separator} \t\n") for line in lines):
            return None
        delimiter, edge = (None, r"\s") if separator == WHITESPACE else (separator, re.escape(separator))
        for _ in range(2):
            try:
                return np.loadtxt(text[:-1].split("\n"), delimiter=delimiter, usecols=self._columns, ndmin=2)
            except ValueError:
                text = re.sub(rf"(?<![^{edge}\n])-{'?' if delimiter else ''}(?=[{edge}\n])", "nan", text)
        return None

    def _careful(self, lines: list[str], first_number: int) -> Floats:
        rows: list[list[float]] = []
        for number, line in enumerate(lines, first_number):
            if not is_content(line := line.rstrip("\0")):
                self._empty_rows += self._layout.blank_is_missing and not line.strip()
                continue
            cells = self._layout.dialect.split(line)
            if not any(cells):
                self._empty_rows += 1
            elif isinstance(row := self._row(cells), str):
                if not self._repeats_header(cells):
                    self._fault = self._fault or (number, row)
                if self._fault and number > self._fault[0] + MAX_FOOTER_LINES:
                    raise self._error(*self._fault)
            elif self._fault:
                raise self._error(*self._fault)
            else:
                rows += self._rows_for_empty_cells()
                rows.append(row)
        return np.array(rows, float).reshape(-1, len(self._columns))

    def _repeats_header(self, cells: list[str]) -> bool:
        names = self._layout.names
        return any(names) and len(cells) >= len(names) and all(map(str.startswith, cells, names))

    def _rows_for_empty_cells(self) -> list[list[float]]:
        count, self._empty_rows = self._empty_rows, 0
        return [[np.nan] * len(self._columns)] * count

    @staticmethod
    def _error(number: int, fault: str) -> SourceError:
        return SourceError(
            f"line {number}: {fault}. Mend or remove that line; write NaN for a missing sample."
        )

    def _row(self, cells: list[str]) -> list[float] | str:
        """The wanted values, or what is wrong with the line."""
        layout = self._layout
        if len(cells) == self._width - 1 and not layout.names[-1] and any(layout.names):
            cells = [*cells, ""]  # only most lines end in a separator
        if len(cells) < self._width or any(cells[self._width :]):
            return f"it has {len(cells)} cells where the others have {self._width}"
        row = []
        for column in self._columns:
            value = np.nan if column in layout.text_columns else layout.dialect.value(cells[column])
            if value is None:
                return f"{cells[column][:40]!r} is not a number"
            row.append(value)
        return row


def open_text(path: Path, rate_given: bool, separator: str | None) -> Recording:
    encoding = encoding_of(path)
    start, characters = [], 0
    for line in islice(lines_of(path, encoding), HEAD_ROWS):
        start.append(line)
        if (characters := characters + len(line)) > MAX_HEAD_CHARACTERS:
            break
    layout = find_layout(start, separator)
    width = len(layout.names)
    warnings: list[str] = []

    def rows(columns: Sequence[int]) -> Iterator[Floats]:
        parser, number = _Parser(layout, columns, warnings), layout.first_line + 1
        lines = islice(lines_of(path, encoding), layout.first_line, None)
        while batch := list(islice(lines, min(2048, PIECE_VALUES // width))):
            yield parser.parse(batch, number)
            number += len(batch)
        parser.finish()

    head = _Parser(layout, range(width), []).parse(start[layout.first_line :], layout.first_line + 1)
    row_count = round(path.stat().st_size * len(head) / len("".join(start).encode(encoding, "replace")))
    table = Table(
        names=layout.names,
        units=layout.units,
        head=head,
        rows=rows,
        row_count=row_count,
        rate_hz=layout.rate_hz,
        lead_count=layout.lead_count,
        clock_columns=layout.clock_columns,
        warnings=warnings,
    )
    return as_recording(table, rate_given)
