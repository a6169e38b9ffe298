"""From a recording's seconds to the clock on the wall, which may change on the way."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from host_tools.results.model import Results

SEARCH_STEP_S = 86_400  # the clocks never change twice in a day
SOURCE_WORDS = {"board": "by the board's clock", "person": "as dated by a person"}


def clock_time(started_at: datetime, time_s: float) -> datetime:
    """In this computer's zone, with the offset of that moment. A file's start has no zone, and gets none."""
    if started_at.tzinfo is None:
        return started_at + timedelta(seconds=time_s)
    return (started_at.astimezone(UTC) + timedelta(seconds=time_s)).astimezone()


def offset_words(moment: datetime) -> str:
    """As UTC+01:00, since a zone's name is long on Windows and absent in many countries."""
    offset = f"{moment:%z}"
    return f"UTC{offset[:3]}:{offset[3:5]}"


def clock_changes(results: Results) -> Iterator[tuple[float, datetime]]:
    """Each time at which the clocks change, and what they then show."""
    if not (start := results.started_at) or start.tzinfo is None:
        return
    fraction_s = start.microsecond / 1e6
    whole, end_s = start.replace(microsecond=0), math.floor(results.duration_s + fraction_s)

    def offset(second: int) -> timedelta | None:
        return clock_time(whole, second).utcoffset()

    for first in range(0, end_s, SEARCH_STEP_S):
        seconds = range(first, min(first + SEARCH_STEP_S, end_s) + 1)
        if (after := offset(seconds[-1])) != offset(first):
            second = seconds[bisect_left(seconds, True, key=lambda s: offset(s) == after)]
            yield second - fraction_s, clock_time(whole, second)


def start_words(results: Results, layout: str = "%Y-%m-%d %H:%M:%S %Z") -> str:
    """All that is known of the start. Empty for anonymous results, and for a file that states none."""

    def written(moment: datetime) -> str:
        return moment.strftime(layout).strip()

    if results.started_at:
        return f"started {written(results.started_at)} {SOURCE_WORDS.get(results.time_source, '')}".strip()
    match results.started_between:
        case (datetime() as earliest, datetime() as latest):
            return f"started between {written(earliest)} and {written(latest)}"
        case (None, datetime() as latest):
            return f"started before {written(latest)}"
        case (datetime() as earliest, None):
            return f"started after {written(earliest)}"
    return "date unknown" if results.started_between or results.time_source else ""
