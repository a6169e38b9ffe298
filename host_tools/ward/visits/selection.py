"""Which recordings a command is about, and which span of them."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta

from host_tools.errors import InputError
from host_tools.ward.store import Store
from host_tools.ward.study.participants import stays_of
from host_tools.ward.visits.catalogue import Catalogue, Visit

TIME_FORMS = "2027-01-15T08:30, a time of day such as 08:30, or seconds from the start"


def moment_s(text: str, visit: Visit, after_s: float = 0.0) -> float:
    """In the recording's seconds. A time of day is the one nearest to the recording, from `after_s` on."""
    text = text.strip()
    try:
        if re.fullmatch(r"[0-9]{1,7}(\.[0-9]+)?", text):
            return float(text)
        if not re.fullmatch(r"[0-9]{1,2}(:[0-9]{2}){1,2}", text):
            return datetime.fromisoformat(text).timestamp() - visit.started_at
        of_day = time(*map(int, text.split(":")))  # type: ignore[arg-type]
        day = datetime.fromtimestamp(visit.started_at + after_s).date()
        candidates = (datetime.combine(day + timedelta(days), of_day) for days in (-1, 0, 1))
        times_s = [candidate.timestamp() - visit.started_at for candidate in candidates]
    except (ValueError, OverflowError) as error:
        raise InputError(f"{text!r} is not a time. Write {TIME_FORMS}.") from error
    return min(times_s, key=lambda time_s: max(after_s - time_s, time_s - visit.duration_s, 0))


def within(visit: Visit, start: str | None, end: str | None) -> Visit:
    if start is None and end is None:
        return visit
    from_s = 0.0 if start is None else moment_s(start, visit)
    return visit.between(from_s, math.inf if end is None else moment_s(end, visit, max(from_s, 0)))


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
    found = [within(visit, start, end) for visit in {one.key: one for one in found}.values()]
    if (start is not None or end is not None) and not (found := [one for one in found if one.parts]):
        raise InputError("nothing was recorded between --from and --to. `fetalpatch list` gives the times.")
    return found
