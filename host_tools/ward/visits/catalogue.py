"""Recordings: a participant's signal across restarts and patches, or a stretch that is nobody's."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from host_tools.errors import InputError
from host_tools.ward.store import Store, StoredSession
from host_tools.ward.store.rows import file_stem
from host_tools.ward.store.stays import NEVER, Stay, Wearer, divide, read_stays, spans

NEW_VISIT_S = 12 * 3600  # between two stays, for the second to begin another recording
LEAST_BREAK_S = 1.0  # between two parts, whatever the clocks say


@dataclass(frozen=True)
class Part:
    """A stretch of one session. Its times plus `offset_s` are the recording's."""

    session: StoredSession
    start_s: float = 0.0
    end_s: float = math.inf
    offset_s: float = 0.0

    @property
    def last_s(self) -> float:
        return max(self.start_s, min(self.end_s, self.session.duration_s))


@dataclass(frozen=True)
class Visit:
    key: str  # for the page's addresses
    name: str  # unique in its database, and safe as a file name
    anonymous_name: str
    started_at: float
    parts: tuple[Part, ...]
    stays: tuple[Stay, ...] = ()  # none if it is nobody's
    is_span: bool = False  # cut from a longer one

    @property
    def duration_s(self) -> float:
        return round(max((part.last_s + part.offset_s for part in self.parts), default=0.0), 4)

    @property
    def missing_records(self) -> int:
        return sum({part.session.id: part.session.missing_records for part in self.parts}.values())

    @property
    def is_session(self) -> bool:
        """A session as the patch recorded it, whoever wore it."""
        return self.key.isdigit()

    @property
    def study_id(self) -> str | None:
        return self.stays[0].study_id if self.stays else None

    @property
    def unconfirmed(self) -> bool:
        return any(stay.doubt != NEVER for stay in self.stays)

    def grown(self, session: StoredSession) -> "Visit":
        """With newer word of one of its sessions."""
        parts = (replace(p, session=session) if p.session.id == session.id else p for p in self.parts)
        return replace(self, parts=tuple(parts))

    def between(self, from_s: float, to_s: float) -> "Visit":
        """That span alone, with its times counted from `from_s`."""
        from_s, to_s = max(from_s, 0.0), min(to_s, math.floor(self.duration_s) + 1)
        cut = (
            Part(
                p.session,
                max(p.start_s, from_s - p.offset_s),
                min(p.end_s, to_s - p.offset_s),
                p.offset_s - from_s,
            )
            for p in self.parts
        )
        suffix = f"-{from_s:.0f}s-to-{to_s:.0f}s"
        return replace(
            self,
            name=self.name + suffix,
            anonymous_name=self.anonymous_name + suffix,
            started_at=self.started_at + from_s,
            is_span=True,
            parts=tuple(part for part in cut if part.start_s < part.last_s),
        )


def whole_session(session: StoredSession) -> Visit:
    return Visit(str(session.id), session.name, f"session-{session.id}", session.started_at, (Part(session),))


def _nobodys(session: StoredSession, wearer: Wearer) -> Visit:
    whole = whole_session(session)
    if (wearer.start_s, wearer.end_s) == (0, math.inf):
        return whole
    key, name, anonymous = (
        f"{text}-from-{wearer.start_s:.0f}" for text in (whole.key, whole.name, whole.anonymous_name)
    )
    part = Part(session, wearer.start_s, wearer.end_s, -wearer.start_s)
    return Visit(key, name, anonymous, session.started_at + wearer.start_s, (part,))


def _joined(parts: list[Part]) -> tuple[float, tuple[Part, ...]]:
    """The start, and the parts on one axis. Each lies where its clock says, but after the one before."""
    parts = [part for part in parts[:-1] if part.start_s < part.last_s] + parts[-1:]
    started_at, joined = parts[0].session.started_at + parts[0].start_s, list[Part]()
    for part in parts:
        at_s = 0.0
        if joined:
            before = joined[-1]
            at_s = before.last_s + before.offset_s
            if before.session.id == part.session.id and before.end_s <= part.start_s:
                at_s += part.start_s - before.last_s
            elif part.session.clock_set and parts[0].session.clock_set:
                at_s = max(at_s + LEAST_BREAK_S, part.session.started_at + part.start_s - started_at)
            else:
                at_s += LEAST_BREAK_S
        joined.append(replace(part, offset_s=round(at_s - part.start_s, 4)))
    return started_at, tuple(joined)


class Catalogue:
    """The recordings as they stand when first asked for. For the screen, `unconfirmed` signal is hers."""

    def __init__(self, store: Store, unconfirmed: bool = False) -> None:
        self._store, self._unconfirmed = store, unconfirmed
        self._divided: dict[int, list[tuple[StoredSession, Wearer]]] = {}

    def all(self) -> list[Visit]:
        stays = defaultdict[int | None, list[Stay]](list)
        for stay in read_stays(self._store.query, "participant IS NOT NULL"):
            stays[stay.participant].append(stay)
        nobodys = [
            _nobodys(session, wearer)
            for (patch,) in self._store.query("SELECT id FROM patches ORDER BY id")
            for session, wearer in self._of_patch(patch)
            if wearer.stay is None and (wearer.start_s < session.duration_s or wearer[:2] == (0, math.inf))
        ]
        return [visit for hers in stays.values() for visit in self.of_stays(hers)] + nobodys

    def of_stays(self, stays: list[Stay]) -> list[Visit]:
        """One participant's: a recording for each visit."""
        groups: list[list[Stay]] = []
        for stay in sorted(stays, key=self._began_at):
            if (
                not groups
                or self._began_at(stay) - max(s.discharged_at or math.inf for s in groups[-1]) > NEW_VISIT_S
            ):
                groups.append([])
            groups[-1].append(stay)
        visits = []
        for number, group in enumerate(groups, 1):
            parts = [part for stay in group for part in self._parts(stay)]
            started_at, joined = _joined(parts) if parts else (group[0].admitted_at, ())
            suffix, first = f"-visit-{number}" * (number > 1), group[0]
            names = (self._file_name(first) + suffix, f"participant-{first.participant}{suffix}")
            visits.append(Visit(f"stay-{min(s.id for s in group)}", *names, started_at, joined, tuple(group)))
        return visits

    def of_bed(self, patch: int, session: int | None, stay: Stay | None) -> Visit | None:
        """What a patch is adding to now."""
        if stay:
            return self.by_key(f"stay-{stay.id}")
        last = [pair for pair in self._of_patch(patch) if pair[0].id == session and pair[1].stay is None][-1:]
        return _nobodys(*last[0]) if last else None

    def by_key(self, key: str) -> Visit:
        if match := re.fullmatch(r"stay-([0-9]{1,9})", key):
            hers = "participant = (SELECT participant FROM stays WHERE id = ?)"
            for visit in self.of_stays(read_stays(self._store.query, hers, int(match[1]))):
                if any(stay.id == int(match[1]) for stay in visit.stays):
                    return visit
        elif match := re.fullmatch(r"([0-9]{1,9})(-from-[0-9]+)?", key):
            about = self._store.session(int(match[1]))
            if not match[2]:
                return whole_session(about)
            for session, wearer in self._of_patch(about.patch):
                if wearer.stay is None and (visit := _nobodys(session, wearer)).key == key:
                    return visit
        raise InputError("There is no such recording.")

    def by_name(self, name: str) -> Visit:
        """A session by its number or its name, or a recording by its name."""
        for session in self._store.sessions():
            if name.lstrip("0") == str(session.id) or name == session.name:
                return whole_session(session)
        for visit in self.all():
            if name == visit.name:
                return visit
        raise InputError(f"There is no session {name}. `fetalpatch list` shows those there are.")

    def _of_patch(self, patch: int) -> list[tuple[StoredSession, Wearer]]:
        if patch not in self._divided:
            placed, sessions = spans(self._store.query, patch), self._store.sessions(patch)
            self._divided[patch] = [(one, wearer) for one in sessions for wearer in divide(one.uid, placed)]
        return self._divided[patch]

    def _parts(self, stay: Stay) -> Iterator[Part]:
        for session, wearer in self._of_patch(stay.patch):
            if wearer.stay == stay.id and (self._unconfirmed or not wearer.unconfirmed):
                yield Part(session, wearer.start_s, wearer.end_s)

    def _began_at(self, stay: Stay) -> float:
        first = next(self._parts(stay), None)
        return (
            first.session.started_at + first.start_s
            if first and first.session.clock_set
            else stay.admitted_at
        )

    def _file_name(self, stay: Stay) -> str:
        """Her study ID, unless it is unfit for a file or could be taken for the name of something else."""
        study_id = stay.study_id or ""
        number = re.fullmatch(r".*?-?([0-9]{1,9})", study_id)
        namesakes = self._store.query(
            "SELECT name FROM sessions s JOIN patches p ON p.id = patch WHERE s.id = ?",
            number and int(number[1]),
        )
        is_taken = study_id.isdigit() or re.search(
            r"-(from|visit)-[0-9]+$|-p[0-9]+$", study_id, re.IGNORECASE
        )
        if number and any(
            study_id.lower() == f"{file_stem(name)}-{number[1]}".lower() for (name,) in namesakes
        ):
            is_taken = True
        if file_stem(study_id) == study_id and not is_taken:
            return study_id
        return f"{file_stem(study_id) or 'participant'}-p{stay.participant}"
