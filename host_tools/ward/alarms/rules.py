"""From a patch's episodes and one record to the episodes that change.

Records may come in any order, and twice. An episode reaches to the first place where its cause is known to
have passed, so one that spans a hole in the records is shortened or split as the hole fills.
"""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace

from edge.events import Status
from edge.protocol import Health, SessionEnd
from host_tools.results.alarm_kinds import MEANINGS, HostAlarm, Priority
from host_tools.ward.alarms.episode import HOST_TIMED, LINK_ALARMS, Episode
from host_tools.ward.alarms.watch import Finding, Second, Watch
from host_tools.ward.wearing.records import NEVER, Place

LONG_HOLE_S = 60  # another episode may have begun within it
BY_HANDOVER = "with the recording"
LATE = "while the link was down"


@dataclass(frozen=True, slots=True)
class Arrival:
    second: Second
    now: float
    is_live: bool  # nothing newer has come from the patch
    later: Callable[[], Iterable[Second]] = tuple  # what has, in order
    missed_s: float = 0.0  # the hole before a live record
    sounds: bool = True


def changes(episodes: list[Episode], arrival: Arrival, watch: Watch) -> list[Episode]:
    """`episodes` are all the patch's that may reach this record or lie after it. A new one has no id."""
    book = _Episodes(episodes, arrival, watch)
    inherited = book.inherited()
    raised = {one.kind: one.start for one in book.covering(arrival.second.place) if one not in inherited}
    findings = watch.findings(arrival.second, raised)
    if inherited and any(isinstance(item, Health | Status) for item in arrival.second.items):
        book.hand_over(inherited, {finding.kind for finding in findings if finding.holds})
    elif inherited:
        book.hand_over([one for one in inherited if one.kind in {f.kind for f in findings}], set())
    for finding in findings:
        (book.holds if finding.holds else book.has_passed)(finding)
    if arrival.is_live:
        book.follow_link()
    return [episode for episode in book.episodes if episode not in episodes]


class _Episodes:
    def __init__(self, episodes: list[Episode], arrival: Arrival, watch: Watch) -> None:
        self.episodes, self._arrival, self._watch, self._stretch = [*episodes], arrival, watch, watch.stretch

    def inherited(self) -> list[Episode]:
        """Those that are still open from before this stretch."""
        stretch = self._stretch
        return [
            one
            for one in self.episodes
            if one.is_open and one.kind not in HOST_TIMED and one.start < stretch.since
            if self._arrival.is_live and (one.stay != stretch.stay_id or stretch.begins_apart)
        ]

    def hand_over(self, inherited: list[Episode], holding: set[str]) -> None:
        """An alarm that was nobody's becomes hers if its cause is in her signal too."""
        stretch = self._stretch
        for one in inherited:
            if one.stay is None and one.kind in holding and not stretch.begins_apart:
                self._put(one, replace(one, stay=stretch.stay_id))
            else:
                self._put(one, one.ended(stretch.since, self._arrival.now, BY_HANDOVER))

    def covering(self, place: Place, kind: str | None = None) -> list[Episode]:
        """With those that a discharge cut short, before the rest of her signal had come."""
        begun = sorted((one for one in self.episodes if one.start <= place), key=lambda one: one.start)
        newest = {one.kind: one for one in begun if kind in (None, one.kind) and one.kind not in HOST_TIMED}
        stretch = self._stretch
        return [
            one
            for one in newest.values()
            if place < one.end or (one.cut_by and one.stay == stretch.stay_id and one.end > stretch.since)
        ]

    def holds(self, finding: Finding) -> None:
        arrival, (kind, place, _, detail) = self._arrival, finding
        for known in self.covering(place, kind):
            kept = replace(known, detail=detail or known.detail)
            if known.end <= place:
                kept = self._reaching(replace(kept, dismissed=known.dismissed and not arrival.is_live), place)
            if arrival.missed_s >= LONG_HOLE_S and MEANINGS[kind].priority is Priority.HIGH:
                kept = replace(kept, acknowledged=False)
            self._put(known, kept)
            return
        if any(one.kind == kind and one.end == place and not one.cut_by for one in self.episodes):
            return  # a summary of the second in which it was cleared
        following = min(
            (one for one in self.episodes if one.kind == kind and place < one.start < self._stretch.until),
            key=lambda one: one.start,
            default=None,
        )
        new = Episode(kind, self._stretch.stay_id, place, arrival.now, detail or LATE * (not arrival.is_live))
        new = self._reaching(replace(new, dismissed=not arrival.sounds), place, following)
        if following and following.start <= new.end:
            self._put(following, replace(following, start=place, detail=detail or following.detail))
        else:
            self.episodes.append(new)

    def has_passed(self, finding: Finding) -> None:
        now = self._arrival.now
        for known in self.covering(finding.place, finding.kind):
            earlier = known.ended(finding.place, now)
            held = (one.place for one in self._later(known, known.end) if one.holds)
            if again := next((place for place in held if place > finding.place), None):
                was_seen = known.first_seen < again
                later = replace(known, id=None, start=again, is_in_log=False)
                if was_seen:
                    later = replace(later, raised_at=now, acknowledged=False, first_seen=NEVER)
                    later = replace(later, paused_until=0.0, dismissed=False)
                earlier = replace(earlier, acknowledged=was_seen)
                self.episodes.append(later)
            self._put(known, earlier)

    def follow_link(self) -> None:
        (place, items), now, stay = self._arrival.second, self._arrival.now, self._stretch.stay
        if any(isinstance(item, Status) for item in items):
            for known in [one for one in self.episodes if one.kind in LINK_ALARMS and one.is_open]:
                self._put(known, known.ended(place, now))
        if stay and not stay.discharge and any(isinstance(item, SessionEnd) for item in items):
            self.episodes.append(Episode(HostAlarm.STOPPED, stay.id, place, now, "she is still admitted"))

    def _reaching(self, episode: Episode, place: Place, following: Episode | None = None) -> Episode:
        """With its end where the records after `place` put it."""
        limit = following.start if following else self._stretch.until
        later = self._later(episode, limit)
        if end := next((one.place for one in later if not one.holds and one.place > place), None):
            return episode.ended(end, self._arrival.now)
        return episode.ended(limit, self._arrival.now, (episode.cut_by or BY_HANDOVER) * (limit != NEVER))

    def _later(self, episode: Episode, limit: Place) -> Iterator[Finding]:
        watch = deepcopy(self._watch)
        for second in self._arrival.later():
            if second.place >= limit:
                return
            findings = watch.findings(second, {episode.kind: episode.start})
            yield from (finding for finding in findings if finding.kind == episode.kind)

    def _put(self, known: Episode, changed: Episode) -> None:
        self.episodes[self.episodes.index(known)] = changed
