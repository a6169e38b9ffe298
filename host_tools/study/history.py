"""The list of recordings, and its search."""

from datetime import datetime
from typing import Any

from host_tools.sessions.log import alarm_counts
from host_tools.sessions.recordings import Catalogue, Recording
from host_tools.sessions.stored import load_notes
from host_tools.store import Store
from host_tools.wording import printable


def heading(recording: Recording) -> dict[str, Any]:
    return {
        "key": recording.key,
        "name": recording.name,
        "participant": recording.study_id,
        "patches": list(dict.fromkeys(printable(part.session.patch_name) for part in recording.parts)),
        "started_at": recording.started_at,
        "duration_s": recording.duration_s,
        "admitted": any(stay.discharged_at is None for stay in recording.stays),
        "unconfirmed": recording.unconfirmed,
    }


def _matches(store: Store, recording: Recording, words: list[str]) -> bool:
    about = heading(recording)
    date = f"{datetime.fromtimestamp(recording.started_at):%Y-%m-%d}"
    text = " ".join(
        [about["name"], about["participant"] or "nobody unassigned", *about["patches"], date]
    ).casefold()
    if missing := [word for word in words if word not in text]:
        notes = " ".join(note.text for note in load_notes(store, recording)).casefold()
        return all(word in notes for word in missing)
    return True


def history(store: Store, search: str = "", most: int | None = None) -> list[dict[str, Any]]:
    """The newest first. Each word of `search` must be in the name, the ID, the patch, the date or a note."""
    words = search.casefold().split()
    found = [recording for recording in Catalogue(store).all() if _matches(store, recording, words)]
    found.sort(key=lambda recording: -recording.started_at)
    return [heading(recording) | {"alarms": alarm_counts(store, recording)} for recording in found[:most]]
