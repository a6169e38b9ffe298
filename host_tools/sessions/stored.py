"""Sessions from a collector's database, in the form that reports and exports take."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from edge.events import Beat, Contraction, Event, Status, Twin, UterineActivity
from edge.protocol import Fault, Mark
from host_tools.errors import InputError
from host_tools.sessions.session import Note, Session
from host_tools.store import Store, StoredSession
from host_tools.wording import counted, elapsed

MARK_TEXT = "Event marked"
MAX_WARNINGS = 20
OVERLAP_S = 10  # a stretch needs the beats on either side of it


def chosen_sessions(store: Store, numbers: Sequence[int] | None) -> list[StoredSession]:
    sessions = [store.session(number) for number in dict.fromkeys(numbers)] if numbers else store.sessions()
    if not sessions:
        raise InputError("the database holds no session yet. Run `fetalpatch collect` first.")
    return sessions


def load_notes(store: Store, number: int) -> list[Note]:
    """What users wrote, and the moments they marked."""
    notes = [Note(note.time_s, note.text) for note in store.notes(number)]
    notes += [Note(mark.time_s, mark.text or MARK_TEXT) for mark in store.read(number, Mark)]
    return sorted(notes, key=lambda note: note.time_s)


def load_stretch(store: Store, number: int, start_s: float, end_s: float) -> Session:
    """Only what the trace of that stretch is made from."""
    session = Session("")
    for kind in (Beat, Twin, Status, UterineActivity, Contraction):
        session.add(store.read(number, kind, start_s - OVERLAP_S, end_s + OVERLAP_S))
    return session


def load_session(store: Store, number: int, anonymous: bool = False) -> Session:
    """`anonymous` leaves out the patch's name, its source, the date, and all free text."""
    about = store.session(number)
    session = Session(about.name, f"{about.patch_name}: {about.source}", about.lead_names)
    session.started_at = datetime.fromtimestamp(about.started_at, UTC).astimezone()
    session.duration_s = about.duration_s
    session.notes = load_notes(store, number)
    if not about.clock_set:
        session.warnings.append("no host had set the patch's clock, so the start time may be wrong")
    if about.missing_records:
        session.warnings.append(f"{counted(about.missing_records, 'record')} of the patch's did not arrive")

    def events(items: Iterable[object]) -> Iterator[Event]:
        for item in items:
            if isinstance(item, Fault):
                detail = f": {item.detail}" * (bool(item.detail) and not anonymous)
                fault = f"{item.kind.replace('_', ' ')} fault at {elapsed(item.time_s)}{detail}"
                session.warnings += [fault] * (item.active and len(session.warnings) < MAX_WARNINGS)
            elif isinstance(item, Event):
                yield item

    session.add(events(store.events(number)))
    if anonymous:
        session.name, session.source, session.started_at = f"session-{number}", "", None
        session.lead_names = tuple(f"lead_{lead + 1}" for lead in range(len(about.lead_names)))
        session.notes = [replace(note, text=MARK_TEXT) for note in session.notes]
    return session
