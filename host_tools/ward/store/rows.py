"""What the store returns. Names ending in `_at` are Unix times; `_s` counts from a session's start."""

import re
from dataclasses import dataclass
from typing import Any, Literal, Protocol

LinkState = Literal["starting", "live", "no_current_data", "link_lost", "stopped"]


class Query(Protocol):
    """Runs one statement and gives all its rows."""

    def __call__(self, sql: str, /, *parameters: object) -> list[Any]: ...


def file_stem(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:40]


@dataclass(frozen=True, slots=True)
class Patch:
    id: int
    name: str  # as the patch gave it: treat it as untrusted text
    link: str
    connected: bool
    heard_at: float
    damaged_frames: int
    session: int | None  # its newest session
    fresh: bool  # that session's last status is current; if not, show no rate
    uid: int  # the patch's own number, as on the wire
    software: str
    state: LinkState
    resting: bool  # it was discharged, and nobody has been admitted since


@dataclass(frozen=True, slots=True)
class StoredSession:
    """One run of a patch's service."""

    id: int
    patch: int
    patch_name: str
    started_at: float
    clock_set: bool
    duration_s: float
    rate_hz: int
    lead_names: tuple[str, ...]
    source: str
    ended: bool  # in good order
    records: int  # grows whenever anything is stored, backlog included
    missing_records: int  # still to come, or lost on the patch
    break_s: float | None  # if it was cut off: the time until the patch's next session began
    uid: int  # the patch's own number for it

    @property
    def name(self) -> str:
        """Unique in its database and safe as a file name."""
        return f"{file_stem(self.patch_name) or 'patch'}-{self.id}"


@dataclass(frozen=True, slots=True)
class StoredNote:
    id: int
    time_s: float
    text: str
    written_at: float
    struck_at: float | None = None
