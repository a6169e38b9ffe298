"""How numbers and users' text are shown, the same in the terminal, the report and the page."""

FORMULA_STARTS = ("=", "+", "-", "@")


def elapsed(seconds: float) -> str:
    """As h:mm:ss."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def figure(value: float | None, digits: int = 0, unit: str = "") -> str:
    """A dash for what could not be measured."""
    return "\N{EN DASH}" if value is None else f"{value:.{digits}f} {unit}".rstrip()


def printable(text: str) -> str:
    """Text from a file or a user, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else "\N{REPLACEMENT CHARACTER}" for c in text)


def as_cell(text: str) -> str:
    """Text that no spreadsheet runs as a formula, not even one that splits cells at semicolons."""
    parts = " ".join(text.split()).split(";")
    return ";".join("'" * part.lstrip(' "').startswith(FORMULA_STARTS) + part for part in parts)
