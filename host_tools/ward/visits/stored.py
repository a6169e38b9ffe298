"""Recordings from a collector's database, in the form that reports, exports and the page take."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, TypeVar, cast

from edge.events import (
    Alert,
    AlertKind,
    Beat,
    Contraction,
    Event,
    Gap,
    SignalState,
    StateChange,
    Status,
    Twin,
    UterineActivity,
)
from edge.protocol import Fault, Item, Mark
from host_tools.errors import InputError
from host_tools.results.alarm_kinds import RATE_ALARMS
from host_tools.results.model import Note, Results, Subject
from host_tools.ward.store import Store, StoredNote
from host_tools.ward.store.reader import NOTE_COLUMNS
from host_tools.ward.store.stays import TICK_S
from host_tools.ward.visits.catalogue import Part, Visit, whole_session
from host_tools.ward.visits.log import load_log
from host_tools.wording import counted, elapsed

MARK_TEXT = "Event marked"
MAX_WARNINGS = 20
OVERLAP_S = 10  # a stretch needs the beats on either side of it

T = TypeVar("T", bound=Item)


def moved(item: T, part: Part) -> T:
    """Onto the recording's axis. An interval that began before the part is not the recording's."""
    if not (part.offset_s or part.start_s):
        return item
    if isinstance(item, Twin):
        return cast(T, Twin(moved(item.event, part)))
    names = ("time_s", "peak_s", "end_s") if isinstance(item, Contraction) else ("time_s",)
    changes: dict[str, Any] = {name: round(getattr(item, name) + part.offset_s, 4) for name in names}
    if isinstance(item, Beat) and item.time_s - (item.interval_s or 0) < part.start_s:
        changes["interval_s"] = None
    return replace(item, **changes)


def read(
    store: Store, visit: Visit, kind: type[T], from_s: float = -math.inf, to_s: float = math.inf
) -> Iterator[T]:
    for part in visit.parts:
        start_s, end_s = max(part.start_s, from_s - part.offset_s), min(part.end_s, to_s - part.offset_s)
        if start_s < end_s:
            yield from (moved(item, part) for item in store.read(part.session.id, kind, start_s, end_s))


def load_notes(store: Store, visit: Visit) -> list[Note]:
    """What users wrote, and the moments they marked."""
    stored = [
        (round(note.time_s + part.offset_s, 4), note)
        for part in visit.parts
        for note in store.notes(part.session.id)
        if part.start_s <= note.time_s < part.end_s
    ]
    for stay in () if visit.is_span else visit.stays:
        at_s = max(stay.admitted_at - visit.started_at, 0.0)
        rows = store.query(f"SELECT {NOTE_COLUMNS} FROM notes WHERE stay = ?", stay.id)
        stored += [(min(at_s, visit.duration_s), StoredNote(*row)) for row in rows]
    notes = [Note(time_s, note.text, note.struck_at is not None, note.id) for time_s, note in stored]
    notes += [Note(mark.time_s, mark.text or MARK_TEXT) for mark in read(store, visit, Mark)]
    return sorted(notes, key=lambda note: note.time_s)


def add_note(store: Store, visit: Visit, text: str, time_s: float | None = None) -> StoredNote:
    """At that time of the recording, by default its newest. In a break, it goes to the break's start."""
    at_s = visit.duration_s if time_s is None else time_s
    begun = [
        part for part in visit.parts if part.start_s + part.offset_s <= at_s and part.start_s < part.last_s
    ]
    if not begun and visit.stays:
        stay = visit.stays[-1]
        if not (sessions := store.sessions(stay.patch)):
            raise InputError("The patch has sent nothing yet, so a note has no place.")
        return store.add_note(sessions[-1].id, text, 0.0, stay.id)
    part = (begun or visit.parts)[-1]
    within_s = max(min(round(at_s - part.offset_s, 4), part.last_s, part.end_s - TICK_S), part.start_s)
    return store.add_note(part.session.id, text, within_s)


def load_stretch(store: Store, visit: Visit, start_s: float, end_s: float) -> Results:
    """Only what the trace of that stretch is made from."""
    session = Results("")
    for kind in (Beat, Twin, Status, UterineActivity, Contraction):
        session.add(read(store, visit, kind, start_s - OVERLAP_S, end_s + OVERLAP_S))
    return session


def _alerts_before(store: Store, visit: Visit, part: Part) -> dict[AlertKind, bool]:
    """But for a rate's that an earlier wearer left."""
    hers = {None, *(stay.id for stay in visit.stays)}
    others = (one for one in store.wearers(part.session.id) if one.stay not in hers)
    since_s = max((one.end_s for one in others if one.end_s <= part.start_s), default=0.0)
    alerts = store.read(part.session.id, Alert, end_s=part.start_s)
    return {one.kind: one.active for one in alerts if one.time_s >= since_s or one.kind not in RATE_ALARMS}


def alerts_and_gaps(store: Store, visit: Visit) -> Iterator[Event]:
    """With the alerts that stood when a part began, and the breaks between the parts."""
    for part, following in zip(visit.parts, (*visit.parts[1:], None), strict=False):
        start_s, end_s = part.start_s + part.offset_s, part.last_s + part.offset_s
        standing = _alerts_before(store, visit, part)
        yield from (Alert(start_s, kind, True) for kind, active in standing.items() if active)
        alone = replace(visit, parts=(part,))
        for alert in read(store, alone, Alert):
            standing[alert.kind] = alert.active
            yield alert
        # A session's own last gap reaches to the patch's next session, which need not be hers.
        yield from (gap for gap in read(store, alone, Gap) if gap.time_s < end_s or not visit.stays)
        if following and (break_s := round(following.start_s + following.offset_s - end_s, 4)) > 2 * TICK_S:
            yield from (Alert(end_s, kind, False) for kind, active in standing.items() if active)
            yield Gap(end_s, break_s)
            yield StateChange(end_s, SignalState.NO_SIGNAL)


def _add_part(store: Store, session: Results, part: Part, anonymous: bool) -> None:
    number, lost_so_far = part.session.id, session.lost_samples
    before = store.latest(number, Status, part.start_s)
    if before:
        at_s = part.start_s + part.offset_s
        session.add([StateChange(at_s, before.state)])
        session.add([Twin(StateChange(at_s, before.twin_state))] if before.twin_state else [])
    rebase = lost_so_far - (before.lost_samples if before else 0)

    def events() -> Iterator[Event]:
        for stored in store.events(number, part.start_s, part.end_s):
            item = moved(stored, part)
            if isinstance(item, Fault):
                detail = f": {item.detail}" * (bool(item.detail) and not anonymous)
                fault = f"{item.kind.replace('_', ' ')} fault at {elapsed(item.time_s)}{detail}"
                session.warnings += [fault] * (item.active and len(session.warnings) < MAX_WARNINGS)
            elif isinstance(item, Status) and rebase:
                yield replace(item, lost_samples=item.lost_samples + rebase)
            elif isinstance(item, Event) and not isinstance(item, Alert | Gap):
                yield item

    session.add(events())


def _warnings(store: Store, visit: Visit) -> Iterator[str]:
    if not all(part.session.clock_set for part in visit.parts):
        yield "no host had set the patch's clock, so the start time may be wrong"
    if visit.missing_records:
        yield f"{counted(visit.missing_records, 'record')} of the patch's did not arrive"
    if visit.unconfirmed:
        yield (
            "all leads came off, and what followed is left out until someone says that it is the same woman,"
            " on the page or with `fetalpatch confirm`"
        )
    for part in visit.parts if not visit.stays else ():
        wearers = [
            one
            for one in store.wearers(part.session.id)
            if part.start_s < one.end_s and one.start_s < part.last_s
        ]
        if len(wearers) > 1:
            yield "this session was not all one participant's. --participant gives each her own"


def load_visit(store: Store, visit: Visit, anonymous: bool = False) -> Results:
    """`anonymous` leaves out the study ID, the patch's name, its source, the date, and all free text."""
    sessions = [part.session for part in visit.parts]
    sources = "; ".join(dict.fromkeys(f"{one.patch_name}: {one.source}" for one in sessions))
    session = Results(visit.name, sources, max((one.lead_names for one in sessions), key=len, default=()))
    session.started_at = datetime.fromtimestamp(visit.started_at, UTC).astimezone()
    session.duration_s = visit.duration_s
    used = {one.patch for one in sessions}
    session.patch_software = ", ".join(sorted({p.software for p in store.patches() if p.id in used}))
    if stays := visit.stays:
        gestation = next((stay.gestation for stay in stays if stay.gestation), "")
        session.subject = Subject(visit.study_id or "", gestation, any(s.twins_expected for s in stays))
    session.notes, session.log = load_notes(store, visit), load_log(store, visit, anonymous)
    session.warnings += _warnings(store, visit)
    for part in visit.parts:
        _add_part(store, session, part, anonymous)
    session.add(alerts_and_gaps(store, visit))
    if anonymous:
        session.name, session.source, session.started_at = visit.anonymous_name, "", None
        session.subject = None
        session.lead_names = tuple(f"lead_{lead + 1}" for lead in range(len(session.lead_names)))
        session.notes = [replace(note, text=MARK_TEXT) for note in session.notes]
    return session


def load_session(store: Store, number: int, anonymous: bool = False) -> Results:
    return load_visit(store, whole_session(store.session(number)), anonymous)
