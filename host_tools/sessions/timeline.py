"""What happened in a session, in order and in words: the same list for the report, the page and exports."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from edge.events import AlertKind
from host_tools.ctg import Ctg
from host_tools.sessions.session import Session
from host_tools.wording import elapsed, printable


@dataclass(frozen=True, slots=True)
class Entry:
    kind: Literal["acceleration", "deceleration", "contraction", "alert", "gap", "note"]
    time_s: float
    duration_s: float | None = None  # None for a note
    label: str = ""  # a deceleration's or an alert's kind, or a note's number
    detail: str = ""

    @property
    def end_s(self) -> float:
        return self.time_s + (self.duration_s or 0)

    @property
    def title(self) -> str:
        joint = " " if self.kind == "note" else ": "
        return self.kind.capitalize() + (joint + self.label) * bool(self.label)

    @property
    def text(self) -> str:
        """On one line."""
        return " ".join((self.title + f"; {self.detail}" * bool(self.detail)).split())


def _alerts(session: Session) -> Iterator[Entry]:
    """Each from when it was raised until it cleared, or until the end."""
    raised: dict[AlertKind, float] = {}
    spans = []
    for alert in session.alerts:
        if alert.active:
            raised.setdefault(alert.kind, alert.time_s)
        elif alert.kind in raised:
            spans.append((alert.kind, raised.pop(alert.kind), alert.time_s))
    spans += [(kind, start_s, session.duration_s) for kind, start_s in raised.items()]
    for kind, start_s, end_s in spans:
        yield Entry("alert", start_s, end_s - start_s, kind.replace("_", " "))


def excursions(ctg: Ctg) -> Iterator[Entry]:
    for rise in ctg.accelerations:
        detail = f"{rise.size_bpm:.0f} bpm above the baseline"
        yield Entry("acceleration", rise.start_s, rise.duration_s, "", detail)
    for dip in ctg.decelerations:
        detail = f"{dip.size_bpm:.0f} bpm deep; {dip.reason}"
        yield Entry("deceleration", dip.start_s, dip.duration_s, str(dip.kind), detail)


def timeline(session: Session, ctg: Ctg | None = None) -> list[Entry]:
    """Without `ctg`, only what the patch reported and what users wrote."""
    entries = [*_alerts(session), *(excursions(ctg) if ctg else ())]
    for one in session.contractions:
        peak = f"peak at {elapsed(one.peak_s)}"
        entries.append(Entry("contraction", one.time_s, one.end_s - one.time_s, "", peak))
    entries += [Entry("gap", gap.time_s, gap.duration_s, "", "nothing was received") for gap in session.gaps]
    for number, note in enumerate(session.notes, 1):
        entries.append(Entry("note", note.time_s, None, str(number), printable(note.text)))
    return sorted(entries, key=lambda entry: entry.time_s)
