"""The alarms that stand, and what a person can do about them."""

import time
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from host_tools.errors import InputError
from host_tools.results.alarm_kinds import MEANINGS, RANKS, RATE_ALARMS, SILENCES, Priority
from host_tools.results.ctg.trace import SCALE_BPM
from host_tools.ward.store import Patch, Store
from host_tools.ward.store.alarm_book import AlarmBook, Logged, is_silence
from host_tools.ward.store.stays import current_stay
from host_tools.ward.study.participants import patch_by_id, stays_of
from host_tools.wording import printable

PAUSE_S = 120
LEAST_LIMITS_APART_BPM = 10  # twice the hysteresis


@dataclass(frozen=True, slots=True)
class Alarm:
    kind: str
    priority: Priority
    words: str
    detail: str
    raised_at: float
    passed: bool = False  # its cause has, and it waits to be acknowledged
    acknowledged: bool = False
    paused_s: int = 0  # for which its sound is still paused

    @property
    def order(self) -> tuple[int, bool, int]:
        """The worst is the least."""
        return list(Priority).index(self.priority), self.passed, RANKS[self.kind]


def standing_alarms(store: Store, patches: list[Patch]) -> dict[int, list[Alarm]]:
    """By patch, the worst first. A silent patch's alarm needs no collector to have logged it."""
    now, stored = time.time(), defaultdict[int, dict[str, Alarm]](dict)
    sql = "SELECT patch, kind, detail, raised_at, passed, acknowledged, paused_until FROM alarms"
    for patch_id, kind, detail, raised_at, passed, acknowledged, paused_until in store.query(sql):
        left_s = paused_until - now
        paused_s = round(left_s) if 0 < left_s <= PAUSE_S + 1 else 0  # a clock set back must not lengthen it
        priority, words = MEANINGS[kind]
        stored[patch_id][kind] = Alarm(
            kind, priority, words, printable(detail), raised_at, bool(passed), bool(acknowledged), paused_s
        )
    for patch in patches:
        for kind in SILENCES:
            if is_silence(patch, kind):
                stored[patch.id].setdefault(kind, Alarm(kind, *MEANINGS[kind], "", patch.heard_at))
            else:
                stored[patch.id].pop(kind, None)
    return {patch.id: sorted(stored[patch.id].values(), key=lambda one: one.order) for patch in patches}


def acknowledge(store: Store, patch: int, kinds: Collection[str] | None, by: str) -> list[str]:
    """Silences those kinds, or all. Each stays in sight until its cause has passed too."""
    with store.transaction() as query:
        book = AlarmBook(query, patch)
        book.follow_link(patch_by_id(store, patch))
        return [
            kind for kind in book.kinds() if (kinds is None or kind in kinds) and book.acknowledge(kind, by)
        ]


def pause(store: Store, patch: int, by: str) -> bool:
    with store.transaction() as query:
        book = AlarmBook(query, patch)
        book.follow_link(patch_by_id(store, patch))
        return book.pause(PAUSE_S, by)


def set_limits(store: Store, study_id: str, limits_bpm: tuple[float, float] | None, by: str) -> None:
    """None leaves them to the patch again."""
    low, high = limits_bpm or (None, None)
    if (
        low is not None
        and high is not None
        and not SCALE_BPM[0] <= low <= high - LEAST_LIMITS_APART_BPM <= SCALE_BPM[1] - LEAST_LIMITS_APART_BPM
    ):
        raise InputError(
            f"The limits lie between {SCALE_BPM[0]} and {SCALE_BPM[1]} bpm, the low one "
            f"at least {LEAST_LIMITS_APART_BPM} under the high one."
        )
    with store.transaction() as query:
        stay = max(stays_of(store, study_id), key=lambda stay: (stay.discharged_at is None, stay.admitted_at))
        query("UPDATE participants SET low_bpm = ?, high_bpm = ? WHERE id = ?", low, high, stay.participant)
        book, words = (
            AlarmBook(query, stay.patch),
            f"{low:g} to {high:g} bpm" if limits_bpm else "the patch's own",
        )
        book.log(Logged.LIMITS, detail=f"{words}, {by}", stay=stay.id)
        if (admitted := current_stay(query, stay.patch)) and admitted.id == stay.id:
            for kind in RATE_ALARMS:
                book.vouch(kind, None)  # the new limits decide when it has passed
