"""Works out how a text table is laid out from its first lines."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from hal.adc import SourceError
from hal.recordings.recording import check_channel_count
from hal.recordings.tables.cells import COMMENT_MARKS, WHITESPACE, Dialect, clock_seconds
from hal.recordings.units import microvolts_per

SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "comma": ",", "semicolon": ";"}
SAMPLED_LINES = 60
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]*(?:rate|freq\w*)|\bfs)(?:[ _]*[(\[]?hz[)\]]?)?[\s=:,;\"]*(\d+(?:\.\d+)?)\s*(k?)",
    re.I,
)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_LEAD_COUNT = re.compile(r"number of channels\s*=\s*(\d+)", re.I)
_UNIT_IN_NAME = re.compile(r"(.*?)(?:\s*[(\[]\s*([^)\]]*?)\s*[)\]]|[ _/]+([numµμ]?V))", re.I)
_DRESSED_NUMBER = re.compile(r"[-+(]?\d[\d.,]*(\)|-| ?[^\W\d]{1,3})")  # (1.5), 1.5- or 1.5 mV
_OTHER_UNITS = re.compile(r"|-|m?s|sec(ond)?s?|samples?|counts?|adu|a\.?u\.?|g|hh:mm:ss.*", re.I)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int  # where the numbers start, from 0
    names: list[str]
    units: list[str]
    text_columns: frozenset[int]
    clock_columns: frozenset[int]
    rate_hz: float | None
    lead_count: int | None
    blank_is_missing: bool  # in a single column, an empty cell is an empty line


def is_content(line: str) -> bool:
    line = line.strip().lstrip('"')
    return bool(line.strip("\x1a")) and (
        not line.startswith(COMMENT_MARKS) or bool(_SPREADSHEET_ERROR.match(line))
    )


def _numbers(dialect: Dialect, cells: list[str]) -> int:
    return sum(value is not None and not math.isnan(value) for value in map(dialect.value, cells))


def _fit(dialect: Dialect, lines: list[str]) -> tuple[float, int]:
    """The share of the filled cells that are numbers, and the usual number of cells in a row."""
    rows = [cells for cells in map(dialect.split, lines) if _numbers(dialect, cells)]
    if not rows:
        return 0, 0
    width = Counter(map(len, rows)).most_common(1)[0][0]
    cells = [cell for row in rows for cell in row if cell]
    readable = sum(dialect.value(cell) is not None for cell in cells)
    return readable / len(cells) * len(rows) / len(lines), width


def _dialect(lines: list[str], separator: str | None) -> tuple[Dialect, int]:
    content = [line for line in lines if is_content(line)]
    sample = content[len(content) // 2 :: max(1, len(content) // (2 * SAMPLED_LINES))]
    separators = [SEPARATOR_NAMES.get(separator, separator)] if separator else list(SEPARATORS)
    if len(separators[0]) != 1:
        raise SourceError(f"--separator is one character or one of {', '.join(SEPARATOR_NAMES)}")
    dialects = [Dialect(candidate, decimal) for candidate in separators for decimal in ".,"]
    fits = {dialect: _fit(dialect, sample) for dialect in dialects}
    # Text in a column or two lowers the share; a wrong separator lowers it further, or gives one column.
    best = max(dialects, key=lambda d: (round(fits[d][0], 1) + 0.35 * (fits[d][1] > 1), fits[d][0]))
    share, width = fits[best]
    if share < 0.3:
        raise SourceError("it holds no rows of numbers, and is not WFDB, EDF, BDF, .mat or .npy")
    if fits.get(commas := Dialect(best.separator, ",")) == fits[best] and best != commas:
        # Every number reads both ways, as 1,234 does. The scale is immaterial if all have a comma.
        marks = [cell for line in sample for cell in best.split(line) if ":" not in cell]
        best = commas if any("," in cell for cell in marks) else best
    single = Dialect(";", ",")
    if not separator and best.separator == "," and width == 2 and fits[single][0] >= share:
        return _one_column_or_two(content, sample)
    return best, width


def _one_column_or_two(content: list[str], sample: list[str]) -> tuple[Dialect, int]:
    """Every row is like 12,34."""
    header = [
        line for line in content[:SAMPLED_LINES] if not _numbers(Dialect(","), Dialect(",").split(line))
    ]
    if header:
        return (Dialect(","), 2) if "," in header[-1] else (Dialect(";", ","), 1)
    if any(re.search(r",0\d|^\s*-0,", line) for line in sample):
        return Dialect(";", ","), 1
    raise SourceError(
        f"a row such as {sample[0].strip()!r} may be one number or two. "
        "Give --separator ',' for two columns, or --separator ';' for decimal commas."
    )


def find_layout(lines: list[str], separator: str | None) -> Layout:
    dialect, width = _dialect(lines, separator)
    check_channel_count(width)
    rows = [(n, dialect.split(line)) for n, line in enumerate(lines[:2000]) if is_content(line)]
    body = [cells for _, cells in rows[len(rows) // 2 :][:SAMPLED_LINES] if _numbers(dialect, cells)]
    columns = [[cells[column] for cells in body if len(cells) > column] for column in range(width)]
    text = {c for c, cells in enumerate(columns) if _is_text(dialect, cells)}
    clocks = {c for c, cells in enumerate(columns) if any(clock_seconds(cell) is not None for cell in cells)}

    def is_data(cells: list[str]) -> bool:
        numeric = [cell for column, cell in enumerate(cells) if column not in text]
        if all(dialect.value(cell) is not None for cell in numeric):
            return len(cells) >= width - 1 and (_numbers(dialect, numeric) > 0 or width == 1)
        return len(cells) >= width and _is_damaged_row(dialect, numeric)

    starts = (i for i, (_, cells) in enumerate(rows) if is_data(cells) and any(cells))
    if (start := next(starts, None)) is None:
        example = lines[rows[-1][0]].strip()[:60]
        raise SourceError(f"its rows, such as {example!r}, are not plain numbers. Export them again as such.")
    first, second = rows[start][1], rows[start:][:2][-1][1]
    numbered_header = _is_numbered_header(first) and not _is_numbered_header(second)
    counts_samples = not first[0] and bool(second[0]) and _is_setting(first, dialect)
    first_line = rows[start][0] + (numbered_header or counts_samples)
    names, units = _header(lines[: rows[start][0]], dialect, width)
    preamble = "\n".join(lines[:first_line])
    rate, leads = _RATE.search(preamble), _LEAD_COUNT.search(preamble)
    rate_hz = float(rate[1]) * (1000 if rate[2] else 1) if rate else None
    lead_count = int(leads[1]) if leads else None
    spacing = [later - earlier for (earlier, _), (later, _) in pairwise(rows[start:])]
    blank_is_missing = width == 1 and 2 * spacing.count(1) > len(spacing)
    return Layout(
        dialect,
        first_line,
        names,
        units,
        frozenset(text),
        frozenset(clocks),
        rate_hz,
        lead_count,
        blank_is_missing,
    )


def _is_text(dialect: Dialect, cells: list[str]) -> bool:
    """Numbers in a spelling that cannot be read are not text to pass over, but an error to report."""
    unread = [cell for cell in cells if dialect.value(cell) is None]
    dressed = {cell for cell in unread if _DRESSED_NUMBER.fullmatch(cell)}
    return 2 * len(unread) > len(cells) and len(dressed) < 3


def _is_damaged_row(dialect: Dialect, cells: list[str]) -> bool:
    """Samples with a bad cell among them. Numbers in a header are all alike, or count the columns."""
    numbers = [value for value in map(dialect.value, cells) if value is not None and math.isfinite(value)]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    return 2 * len(numbers) >= len(cells) and steps not in (set(), {0}, {1})


def _is_numbered_header(cells: list[str]) -> bool:
    """Columns named 0, 1, 2 and so on, as pandas writes an array."""
    cells = cells[1:] if cells[0] == "" else cells
    return len(cells) > 2 and cells == [str(number) for number in range(len(cells))]


def _is_setting(cells: list[str], dialect: Dialect) -> bool:
    """A label or nothing, then something of each channel, such as its range or its count of samples."""
    if len(cells) < 3 or _numbers(dialect, cells[:1]):
        return False
    alike = len(set(cells[1:]) - {""}) == 1 and _numbers(dialect, cells[1:]) > 1
    return alike or (cells[0].endswith("=") and all(map(_DRESSED_NUMBER.fullmatch, cells[1:])))


def _is_units_row(cells: list[str]) -> bool:
    cells = [cell.strip("()[] ") for cell in cells]
    known = [microvolts_per(cell) is not None or bool(_OTHER_UNITS.fullmatch(cell)) for cell in cells]
    return any(cells) and (
        all(known) or 2 * sum(microvolts_per(cell) is not None for cell in cells) >= len(cells)
    )


def _header(lines: list[str], dialect: Dialect, width: int) -> tuple[list[str], list[str]]:
    """The names and units in the lines above the numbers; a title has too few cells to be either."""
    names, units = [""] * width, [""] * width
    for line in reversed([line for line in lines if line.strip(" \t\n,;|-=")][-3:]):
        cells = dialect.split(
            line.strip("\n").lstrip("#% ") if line.strip()[:2] != "#" + dialect.separator.strip() else line
        )
        if dialect.separator == WHITESPACE and len(cells) != width:
            cells = re.split(r"\s{2,}|\t", line.strip().lstrip("#% "))
        while len(cells) > width and not cells[-1]:
            cells.pop()
        cells += [""] * (len(cells) == width - 1 and dialect.separator != WHITESPACE)
        if len(cells) != width or (width > 2 and sum(map(bool, cells)) < 2):
            continue
        if not is_content(line) and re.search(r"[=:]", line):
            continue
        if _is_setting(cells, dialect):
            continue
        if not any(units) and _is_units_row(cells):
            units = [cell.strip("()[] ") for cell in cells]
        else:
            names = cells
            break
    for column, name in enumerate(names):
        if (match := _UNIT_IN_NAME.fullmatch(name)) and match[1]:
            unit = match[2] or match[3] or ""
            if microvolts_per(unit) is not None or _OTHER_UNITS.fullmatch(unit):
                names[column], units[column] = match[1], units[column].strip("-") or unit
    return names, units
