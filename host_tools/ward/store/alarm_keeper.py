"""Raises and clears alarms as records are stored, in the same transaction, so that no restart loses one."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from edge.alerts import AlertWatcher
from edge.events import Alert, AlertKind, SignalState, Status
from edge.protocol import Fault, Health, Record, SessionEnd
from edge.protocol.codec import decode_item, item_number
from host_tools.results.alarm_kinds import (
    FAULT_ALARMS,
    MEANINGS,
    RATE_ALARMS,
    SILENCES,
    HostAlarm,
    Priority,
    fault_alarm,
)
from host_tools.ward.alarms.causes import has_passed, limits_of, rates_outside
from host_tools.ward.store.alarm_book import AlarmBook
from host_tools.ward.store.electrodes import doubt_wearer, statuses_before
from host_tools.ward.store.rows import Query
from host_tools.ward.store.stays import Place, Stay, current_stay, spans

CALM_S = 5  # of evidence, before an alarm that no patch vouches for is cleared
TWIN_SOUGHT_S = 60  # of tracking one fetus, before the other is missed
PRIMING_S = 150  # longer than any delay
PATCH_ALARMS = (*map(str, AlertKind), *FAULT_ALARMS)


class _OwnLimits:
    """A participant's limits are applied here, since the patch knows only its config's."""

    def __init__(self, stay: Stay) -> None:
        self.stay, self.limits = stay.id, limits_of(stay)
        self._watcher = AlertWatcher(self.limits)
        self.raised: set[str] = set()

    def check(self, status: Status) -> list[Alert]:
        alerts = [alert for alert in self._watcher.check(status) if alert.kind in RATE_ALARMS]
        for alert in alerts:
            (self.raised.add if alert.active else self.raised.discard)(alert.kind)
        return alerts


@dataclass
class _Memory:
    """Counts of seconds. A collector that restarts begins them again, which only keeps an alarm longer."""

    calm_s: Counter[str] = field(default_factory=Counter)
    alone_s: int = 0
    own_limits: dict[bool, _OwnLimits] = field(default_factory=dict)  # by whether the record is newest


@dataclass(frozen=True)
class _Arrival:
    patch: int
    session: int
    uid: int
    record: Record
    is_newest: bool
    resting_since_uid: int | None
    stay: Stay | None
    book: AlarmBook
    memory: _Memory

    @property
    def statuses(self) -> list[Status]:
        return [item for item in self.record.items if isinstance(item, Status)]

    @property
    def health(self) -> Health | None:
        return next((item for item in self.record.items if isinstance(item, Health)), None)


class AlarmKeeper:
    def __init__(self, query: Query) -> None:
        self._query = query
        self._memories: dict[int, _Memory] = {}

    def observe(self, session: int, record: Record) -> None:
        """Call once the record is stored."""
        [(patch, uid, is_newest, resting_since_uid)] = self._query(
            """SELECT patch, s.uid, s.uid = live_session_uid AND last_sequence = ?, resting_since_uid
               FROM sessions s JOIN patches p ON p.id = patch WHERE s.id = ?""",
            *(record.sequence, session),
        )
        stay, book = current_stay(self._query, patch), AlarmBook(self._query, patch)
        memory = self._memories.setdefault(patch, _Memory())
        arrival = _Arrival(
            patch, session, uid, record, bool(is_newest), resting_since_uid, stay, book, memory
        )
        if is_newest:
            self._follow(arrival)
        else:
            self._catch_up(arrival)
        for status in arrival.statuses:
            doubted = doubt_wearer(self._query, patch, uid, status)
            if doubted and stay and doubted.id == stay.id and HostAlarm.SAME_WOMAN not in book.causes():
                book.sound(
                    HostAlarm.SAME_WOMAN, "all leads came off and are back on", (session, status.time_s)
                )

    def _own_limits(self, arrival: _Arrival) -> _OwnLimits | None:
        stay, kept = arrival.stay, arrival.memory.own_limits
        if not stay or stay.low_bpm is None:
            return None
        own = kept.get(arrival.is_newest)
        if not own or (own.stay, own.limits) != (stay.id, limits_of(stay)):
            own = kept[arrival.is_newest] = _OwnLimits(stay)
            # So that a rate which is already outside the limits does not wait out its delay again.
            now = Place(arrival.uid, min((s.time_s for s in arrival.statuses), default=arrival.record.time_s))
            earlier = statuses_before(self._query, arrival.patch, now, stay.start, PRIMING_S)
            for _, status in reversed(list(earlier)):
                own.check(status)
        return own

    def _follow(self, arrival: _Arrival) -> None:
        book, session, moment = arrival.book, arrival.session, (arrival.session, arrival.record.time_s)
        said, details = _said(arrival.record)
        if own := self._own_limits(arrival):
            for status in arrival.statuses:
                own.check(status)
            said = {kind: holds for kind, holds in said.items() if kind not in RATE_ALARMS}
            said |= dict.fromkeys(own.raised, True)
        causes = book.causes()
        for kind, holds in said.items():
            if (
                holds
                and kind not in causes
                and _may_sound(arrival, kind)
                and not self._is_left_over(arrival, kind)
            ):
                book.sound(kind, details.get(kind, ""), moment)
                causes[kind] = None
            elif holds and kind in causes and kind in details:
                book.describe(kind, details[kind])
            if holds and causes.get(kind, session) != session and not (own and kind in RATE_ALARMS):
                book.vouch(kind, session)
            elif not holds and causes.get(kind) == session:
                book.cause_passed(kind, moment)
        unvouched = [
            kind for kind in PATCH_ALARMS if causes.get(kind, session) != session and not said.get(kind)
        ]
        for status in arrival.statuses:
            for kind in _calmed(arrival, unvouched, status):
                book.cause_passed(kind, moment)
            self._seek_twin(arrival, status, HostAlarm.TWIN_NOT_FOUND in causes)
        if arrival.statuses:
            for kind in {*SILENCES, HostAlarm.STOPPED} & set(causes):
                book.cause_passed(kind, moment)
        if arrival.stay and any(isinstance(item, SessionEnd) for item in arrival.record.items):
            book.sound(HostAlarm.STOPPED, "she is still admitted", moment)

    def _is_left_over(self, arrival: _Arrival, kind: str) -> bool:
        """A patch keeps a rate's alert until it has a rate again, which may be the next woman's."""
        stay = arrival.stay
        if kind not in RATE_ALARMS or not stay or stay.start.uid != arrival.uid or not stay.start.time_s:
            return False
        limits = limits_of(stay, arrival.health)
        if any(any(rates_outside(status, limits)) for status in arrival.statuses):
            return False
        sql = "SELECT time_s, item FROM items WHERE session = ? AND type = ?"
        rows = self._query(sql, arrival.session, item_number(Alert))
        raised_s = [
            time_s for time_s, item in rows if decode_item(item) == Alert(time_s, AlertKind(kind), True)
        ]
        if raised_s:
            return bool(max(raised_s) < stay.start.time_s)
        # Its record is still to come, unless none is missing: then it was erased with an earlier woman.
        return bool(
            self._query("SELECT 1 FROM sessions WHERE id = ? AND records > last_sequence", arrival.session)
        )

    def _seek_twin(self, arrival: _Arrival, status: Status, is_missed: bool) -> None:
        """The patch alarms for a twin that it loses, but not for one that it has never found."""
        stay, memory, moment = arrival.stay, arrival.memory, (arrival.session, status.time_s)
        if status.twin_state is not None or status.second_rhythm_bpm is not None:
            memory.alone_s = 0
            if stay and not stay.twin_seen:
                self._query("UPDATE stays SET twin_seen = 1 WHERE id = ?", stay.id)
            if is_missed:
                arrival.book.cause_passed(HostAlarm.TWIN_NOT_FOUND, moment)
        elif not (stay and stay.has_twins):
            memory.alone_s = 0
        elif status.state is SignalState.TRACKING:
            memory.alone_s += 1
            if memory.alone_s >= TWIN_SOUGHT_S and not is_missed:
                arrival.book.sound(HostAlarm.TWIN_NOT_FOUND, moment=moment)

    def _catch_up(self, arrival: _Arrival) -> None:
        """A grave alert that came and went while the link was down must still be seen."""
        book, alerts = arrival.book, [item for item in arrival.record.items if isinstance(item, Alert)]
        if own := self._own_limits(arrival):
            alerts = [alert for alert in alerts if alert.kind not in RATE_ALARMS]
            alerts += [alert for status in arrival.statuses for alert in own.check(status)]
        for alert in alerts:
            is_grave = alert.active and MEANINGS[alert.kind].priority is Priority.HIGH
            if is_grave and arrival.resting_since_uid is None and alert.kind not in book.causes():
                ends = [end for _, end, stay in spans(self._query, arrival.patch) if stay.discharged_at]
                if all(Place(arrival.uid, alert.time_s) >= end for end in ends):
                    book.sound(
                        alert.kind, "while the link was down", (arrival.session, alert.time_s), passed=True
                    )
        for fault in (item for item in arrival.record.items if isinstance(item, Fault) and item.detail):
            book.describe(fault_alarm(fault.kind), fault.detail)


def _said(record: Record) -> tuple[dict[str, bool], dict[str, str]]:
    """What a record says of each alarm, and the details that it gives."""
    said: dict[str, bool] = {}
    details: dict[str, str] = {}
    for item in record.items:
        if isinstance(item, Health):
            raised = {*item.alerts, *map(fault_alarm, item.faults)}
            said |= {kind: kind in raised for kind in PATCH_ALARMS}
        elif isinstance(item, Alert):
            said[item.kind] = item.active
        elif isinstance(item, Fault):
            said[fault_alarm(item.kind)], details[fault_alarm(item.kind)] = item.active, item.detail
    return said, details


def _may_sound(arrival: _Arrival, kind: str) -> bool:
    if arrival.resting_since_uid is None:
        return not (kind == AlertKind.SECOND_RHYTHM and arrival.stay and arrival.stay.twins_expected)
    # A discharged patch is silent, unless it finds a heart in new trouble: somebody is wearing it.
    is_new = any(isinstance(item, Alert) and item.kind == kind for item in arrival.record.items)
    return kind in RATE_ALARMS and (is_new or arrival.uid > arrival.resting_since_uid)


def _calmed(arrival: _Arrival, kinds: list[str], status: Status) -> Iterator[str]:
    stay, memory = arrival.stay, arrival.memory
    limits, has_twins = limits_of(stay, arrival.health), bool(stay and stay.has_twins)
    passed = (kind for kind in kinds if has_passed(kind, status, limits, has_twins))
    memory.calm_s = Counter({kind: memory.calm_s[kind] + 1 for kind in passed})
    return (kind for kind, seconds in memory.calm_s.items() if seconds == CALM_S)
