"""Admitting a participant to a patch, discharging her, and settling whose signal is whose."""

import re
import time
import unicodedata
from collections.abc import Iterable

from edge.events import AlertKind
from host_tools.errors import InputError
from host_tools.results.alarm_kinds import MEANINGS, RANKS, HostAlarm
from host_tools.ward.store import Patch, Store
from host_tools.ward.store.alarm_book import AlarmBook, Logged
from host_tools.ward.store.rows import Query
from host_tools.ward.store.stays import NEVER, TICK_S, Place, Stay, current_stay, newest_place, read_stays
from host_tools.ward.visits.catalogue import Part

MAX_ID_CHARS = 40
GESTATION_WEEKS = range(12, 46)
IN_FLIGHT_S = 6.0  # the newest stored beats are about this old, so those that follow predate an admission


def checked_id(text: str) -> str:
    study_id = unicodedata.normalize("NFC", text.strip())
    if not 0 < len(study_id) <= MAX_ID_CHARS or not study_id.isprintable():
        raise InputError(f"A study ID is 1 to {MAX_ID_CHARS} printable characters.")
    return study_id


def gestation_days(text: str | None) -> int | None:
    if not text or not text.strip():
        return None
    match = re.fullmatch(
        r"(\d\d)\s*(?:w?\s*\+?\s*(?<!\d)([0-6])d?|w)?", text.strip(), re.ASCII | re.IGNORECASE
    )
    if not match or int(match[1]) not in GESTATION_WEEKS:
        weeks = f"{GESTATION_WEEKS[0]} to {GESTATION_WEEKS[-1]}"
        raise InputError(f"A gestational age is {weeks} weeks, with any days after a plus: 38 or 38+2.")
    return 7 * int(match[1]) + int(match[2] or 0)


def patch_by_id(store: Store, number: int) -> Patch:
    for patch in store.patches():
        if patch.id == number:
            return patch
    raise InputError(f"There is no patch {number}.")


def stays_of(store: Store, study_id: str) -> list[Stay]:
    if not (stays := read_stays(store.query, "study_id = ?", checked_id(study_id))):
        raise InputError(f"There is no participant {study_id!r}. `fetalpatch list` shows those there are.")
    return stays


def _enrol(query: Query, study_id: str) -> int:
    query("INSERT OR IGNORE INTO participants (study_id) VALUES (?)", study_id)
    return int(query("SELECT id FROM participants WHERE study_id = ?", study_id)[0][0])


def admit(
    store: Store, patch_id: int, study_id: str, gestation: str | None = None, twins: bool = False
) -> Stay:
    study_id, days = checked_id(study_id), gestation_days(gestation)
    with store.transaction() as query:
        patch = patch_by_id(store, patch_id)
        if taken := current_stay(query, patch.id):
            raise InputError(f"{taken.study_id!r} is admitted to {patch.name!r}. Discharge her first.")
        for other in read_stays(query, "study_id = ? AND discharged_at IS NULL", study_id):
            where = patch_by_id(store, other.patch).name
            raise InputError(f"{other.study_id!r} is admitted to {where!r}. Discharge her there first.")
        uid, time_s = newest_place(query, patch.id)
        query(
            """INSERT INTO stays (patch, participant, gestation_days, twins_expected, admitted_at,
                                  start_uid, start_s, start_by_clock) VALUES (?, ?, ?, ?, ?, ?, ?, ?)""",
            *(patch.id, _enrol(query, study_id), days, twins, time.time()),
            *(uid, round(time_s + IN_FLIGHT_S * patch.fresh, 4), not patch.fresh),
        )
        query("UPDATE patches SET resting_since_uid = NULL WHERE id = ?", patch.id)
        book = AlarmBook(query, patch.id)
        book.log(Logged.ADMITTED)
        for kind in book.causes():
            if twins and kind == AlertKind.SECOND_RHYTHM:
                book.close(kind, "twins are expected")
            else:
                book.log(Logged.ALARM, kind, "it stood at her admission")
        stay = current_stay(query, patch.id)
        assert stay
        return stay


def discharge(store: Store, patch_id: int, expected: str | None = None) -> tuple[Stay | None, list[str]]:
    """Also silences a patch to which nobody was admitted. Gives her stay, and the alarms that this ended.

    `expected` is whom the user saw admitted, or "" for nobody.
    """
    with store.transaction() as query:
        stay = current_stay(query, patch_id)
        if expected not in (None, stay.study_id if stay else ""):
            raise InputError("Someone has admitted or discharged a participant meanwhile. Look again.")
        return end_stay(query, patch_by_id(store, patch_id))


def end_stay(query: Query, patch: Patch) -> tuple[Stay | None, list[str]]:
    stay, book, end = current_stay(query, patch.id), AlarmBook(query, patch.id), newest_place(query, patch.id)
    kinds = sorted(book.kinds(), key=RANKS.__getitem__)
    for kind in kinds:
        book.close(kind, "by the discharge")
    if stay:
        book.log(Logged.DISCHARGED)
        sql = "UPDATE stays SET discharged_at = ?, end_uid = ?, end_s = ?, end_by_clock = ? WHERE id = ?"
        query(sql, time.time(), *end, not patch.fresh, stay.id)
    query("UPDATE patches SET resting_since_uid = ? WHERE id = ?", end.uid, patch.id)
    return stay, [MEANINGS[kind].words for kind in kinds]


def clear_patches(store: Store) -> None:
    """Discharge everyone, and leave each patch as if it were new, for a demo's next run."""
    with store.transaction() as query:
        for patch in store.patches():
            end_stay(query, patch)
        query("UPDATE patches SET resting_since_uid = NULL")


def confirm(store: Store, study_id: str, same: bool, by: str) -> None:
    """Answer whether it is still she, after all leads came off. If not, her recording ends there."""
    with store.transaction() as query:
        if not (doubted := [stay for stay in stays_of(store, study_id) if stay.doubt != NEVER]):
            raise InputError(f"Nothing waits to be confirmed for {study_id!r}.")
        stay = doubted[-1]
        book = AlarmBook(query, stay.patch)
        if stay.discharged_at is None and HostAlarm.SAME_WOMAN in book.kinds():
            book.close(HostAlarm.SAME_WOMAN, "by the answer")
        if not same:
            _cut(query, stay)
        query("UPDATE stays SET doubt_uid = NULL, doubt_s = NULL WHERE id = ?", stay.id)
        answer = "the same woman" if same else "another woman, so the recording ends where the leads came off"
        book.log(Logged.CONFIRMED, detail=f"{answer}, {by}", stay=stay.id)


def _cut(query: Query, stay: Stay) -> None:
    """The alarms since then were another woman's: they leave this log, and go on standing."""
    query(
        """UPDATE log SET stay = NULL WHERE stay = ? AND kind NOT IN ('', ?)
           AND ((SELECT uid FROM sessions WHERE id = session), time_s) >= (?, ?)""",
        *(stay.id, str(HostAlarm.SAME_WOMAN), *stay.doubt),
    )
    query(
        """UPDATE stays SET discharged_at = coalesce(discharged_at, ?), end_uid = ?, end_s = ?,
                            end_by_clock = 0 WHERE id = ?""",
        *(time.time(), *stay.doubt, stay.id),
    )


def assign(store: Store, study_id: str, parts: Iterable[Part]) -> float:
    """Give her whatever is nobody's in these parts. Returns how many seconds that was."""
    study_id, total_s = checked_id(study_id), 0.0
    with store.transaction() as query:
        for part in parts:
            session, number = part.session, part.session.id
            for wearer in store.wearers(number):
                start_s = max(wearer.start_s, part.start_s)
                end_s = min(wearer.end_s, part.end_s, round(session.duration_s + TICK_S, 4))
                if wearer.stay is not None or end_s - start_s <= 2 * TICK_S:
                    continue
                [(stay,)] = query(
                    """INSERT INTO stays (patch, participant, admitted_at, discharged_at, start_by_clock,
                                          start_uid, start_s, end_uid, end_s)
                       VALUES (?, ?, ?, ?, 0, ?, ?, ?, ?) RETURNING id""",
                    *(session.patch, _enrol(query, study_id)),
                    *(session.started_at + start_s, session.started_at + end_s),
                    *(*Place(session.uid, start_s), *Place(session.uid, end_s)),
                )
                detail = f"{end_s - start_s:.0f} s that were unassigned"
                AlarmBook(query, session.patch).log(Logged.ASSIGNED, "", detail, (number, start_s), stay)
                total_s += end_s - start_s
        if not total_s:
            raise InputError("None of that signal is unassigned, or none has arrived. See `fetalpatch list`.")
    return total_s
