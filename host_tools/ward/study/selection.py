"""Which recordings a command is about, and which span of them."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta

from host_tools.errors import AmbiguousTime, InputError
from host_tools.ward.store import Store
from host_tools.ward.study.identities import stays_of
from host_tools.ward.visits.catalogue import Catalogue
from host_tools.ward.visits.visit import Visit

__all__ = ["AmbiguousTime", "chosen", "moment_s", "unix_time", "within"]

TIME_FORMS = "2027-01-15T08:30, a time of day such as 08:30, or seconds from the start"
SECONDS = re.compile(r"[0-9]{1,7}(\.[0-9]+)?")
TIME_OF_DAY = re.compile(r"[0-9]{1,2}(:[0-9]{2}){1,2}")
DATE_AND_TIME = re.compile(r"[-0-9]{8,10}[Tt ][0-9].*")
NOT_A_TIME = (ValueError, OverflowError, OSError)  # the last on Windows, before 1970


def _readings(written: datetime) -> list[float]:
    """The Unix times at which the clocks show it: two if they go back over it."""
    if written.tzinfo:
        return [written.timestamp()]
    folds = {written.replace(fold=fold).timestamp() for fold in (0, 1)}
    if not (shown := sorted(at for at in folds if datetime.fromtimestamp(at) == written)):
        raise InputError(
            f"{written:%Y-%m-%d %H:%M} does not exist, since the clocks go forward over it. "
            "Write a time before or after the change."
        )
    return shown


def _with_offset(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).astimezone().isoformat()


def _the_one(text: str, readings: list[float]) -> float:
    if len(readings) > 1:
        raise AmbiguousTime(text, [_with_offset(at) for at in readings])
    return readings[0]


def _start(started_at: float | None, name: str) -> float:
    if started_at is None:
        raise InputError(f"{name} has no date, so write its times as seconds from its start.")
    return started_at


def unix_time(text: str) -> float:
    """Of a full date and time, which is local unless it has an offset."""
    text = text.strip()
    refusal = InputError(f"{text!r} is not a date and time. Write it like 2027-01-15T08:30.")
    if not DATE_AND_TIME.fullmatch(text):
        raise refusal
    try:
        return _the_one(text, _readings(datetime.fromisoformat(text)))
    except NOT_A_TIME as error:
        raise refusal from error


def moment_s(text: str, visit: Visit, after_s: float = 0.0) -> float:
    """In the recording's seconds. A time of day is the one nearest to the recording, from `after_s` on."""
    text = text.strip()
    if SECONDS.fullmatch(text):
        return float(text)
    started_at = _start(None if visit.between else visit.started_at, visit.name)

    def outside_s(at: float) -> float:
        return max(after_s - (at - started_at), at - started_at - visit.duration_s, 0)

    try:
        if TIME_OF_DAY.fullmatch(text):
            of_day = time(*map(int, text.split(":")))  # type: ignore[arg-type]
            day = datetime.fromtimestamp(started_at + after_s).date()
            candidates = (
                datetime.combine(day + timedelta(days), of_day.replace(fold=fold))
                for days in (-1, 0, 1)
                for fold in (0, 1)
            )
            nearest = min(candidates, key=lambda candidate: outside_s(candidate.timestamp()))
            readings, otherwise = _readings(nearest), [nearest.timestamp()]
        else:
            readings = otherwise = _readings(datetime.fromisoformat(text))
    except NOT_A_TIME as error:
        raise InputError(f"{text!r} is not a time. Write {TIME_FORMS}.") from error
    return _the_one(text, [at for at in readings if not outside_s(at)] or otherwise) - started_at


def _settled(text: str | None, visits: Sequence[Visit]) -> str | None:
    """A date and time means one moment for all the recordings, also for those that lie nowhere near it."""
    if text is None or len(visits) < 2 or not DATE_AND_TIME.fullmatch(text.strip()):
        return text
    try:
        unix_time(text)
    except AmbiguousTime as doubt:
        inside = [
            choice
            for choice in doubt.choices
            if any(0 <= moment_s(choice, visit) <= visit.duration_s for visit in visits)
        ]
        if len(inside) != 1:
            raise
        return inside[0]
    return text


def within(visit: Visit, start: str | None, end: str | None) -> Visit:
    if start is None and end is None:
        return visit
    from_s = 0.0 if start is None else moment_s(start, visit)
    return visit.span(from_s, math.inf if end is None else moment_s(end, visit, max(from_s, 0)))


def chosen(
    store: Store,
    sessions: Sequence[str] | None,
    participants: Sequence[str] | None = None,
    start: str | None = None,
    end: str | None = None,
) -> list[Visit]:
    """By default every participant's recordings, and whatever is nobody's."""
    catalogue = Catalogue(store)
    found = [catalogue.by_name(name) for name in sessions or ()]
    found += [one for study_id in participants or () for one in catalogue.of_stays(stays_of(store, study_id))]
    if not (found := found or catalogue.all()):
        raise InputError("the database holds no session yet. Run `fetalpatch collect` first.")
    start, end = _settled(start, found), _settled(end, found)
    found = [within(visit, start, end) for visit in {one.key: one for one in found}.values()]
    if (start is not None or end is not None) and not (found := [one for one in found if one.parts]):
        raise InputError("nothing was recorded between --from and --to. `fetalpatch list` gives the times.")
    return found
