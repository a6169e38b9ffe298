"""One patch's standing alarms, and the log of all that happens to them."""

import time
from enum import StrEnum

from host_tools.results.alarm_kinds import MEANINGS, SILENCES, Priority
from host_tools.ward.store.rows import Patch, Query

Moment = tuple[int, float]  # a session's id, and a time in it


class Logged(StrEnum):
    ALARM = "alarm"
    PASSED = "passed"
    ACKNOWLEDGED = "acknowledged"
    PAUSED = "paused"
    CLOSED = "closed"
    LIMITS = "limits"
    ADMITTED = "admitted"
    DISCHARGED = "discharged"
    ASSIGNED = "assigned"
    CONFIRMED = "confirmed"


class AlarmBook:
    """Use it within a transaction."""

    def __init__(self, query: Query, patch: int) -> None:
        self._query, self._patch = query, patch

    def log(
        self,
        event: Logged,
        kind: str = "",
        detail: str = "",
        moment: Moment | None = None,
        stay: int | None = None,
    ) -> None:
        """By default for whoever is admitted, at the newest stored second."""
        newest = "SELECT id, duration_s FROM sessions WHERE patch = ? ORDER BY uid DESC LIMIT 1"
        session, time_s = moment or next(iter(self._query(newest, self._patch)), (None, 0.0))
        admitted = "SELECT id FROM stays WHERE patch = ?2 AND discharged_at IS NULL"
        self._query(
            f"""INSERT INTO log (stay, session, time_s, at, event, kind, detail)
                VALUES (coalesce(?1, ({admitted})), ?3, ?4, ?5, ?6, ?7, ?8)""",
            *(stay, self._patch, session, time_s, time.time(), str(event), str(kind), detail),
        )

    def causes(self) -> dict[str, int | None]:
        """The alarms whose cause has not passed, each with the session that vouches for it."""
        return dict(
            self._query("SELECT kind, vouched_in FROM alarms WHERE patch = ? AND NOT passed", self._patch)
        )

    def kinds(self) -> list[str]:
        return [kind for (kind,) in self._query("SELECT kind FROM alarms WHERE patch = ?", self._patch)]

    def sound(self, kind: str, detail: str = "", moment: Moment | None = None, passed: bool = False) -> None:
        self._query(
            "REPLACE INTO alarms (patch, kind, detail, raised_at, passed) VALUES (?, ?, ?, ?, ?)",
            *(self._patch, str(kind), detail, time.time(), passed),
        )
        self.log(Logged.ALARM, kind, detail, moment)

    def vouch(self, kind: str, session: int | None) -> None:
        self._update(kind, "vouched_in = ?", session)

    def describe(self, kind: str, detail: str) -> None:
        self._update(kind, "detail = ?", detail)

    def cause_passed(self, kind: str, moment: Moment | None = None) -> None:
        self._update(kind, "passed = 1")
        self.log(Logged.PASSED, kind, moment=moment)
        self._drop(kind, "acknowledged" if MEANINGS[kind].priority is Priority.HIGH else "1")

    def acknowledge(self, kind: str, by: str) -> bool:
        if changed := self._update(kind, "acknowledged = 1", where="NOT acknowledged"):
            self.log(Logged.ACKNOWLEDGED, kind, by)
            self._drop(kind, "passed")
        return changed

    def pause(self, seconds: float, by: str) -> bool:
        """An alarm that is raised meanwhile still sounds."""
        sql = "UPDATE alarms SET paused_until = ? WHERE patch = ? AND NOT acknowledged RETURNING kind"
        if paused := bool(self._query(sql, time.time() + seconds, self._patch)):
            self.log(Logged.PAUSED, detail=f"for {seconds:g} s, {by}")
        return paused

    def close(self, kind: str, why: str) -> None:
        self.log(Logged.CLOSED, kind, why)
        self._drop(kind, "1")

    def follow_link(self, patch: Patch) -> None:
        causes = self.causes()
        for kind in SILENCES:
            if (holds := is_silence(patch, kind)) and kind not in causes:
                self.sound(kind)
            elif not holds and kind in causes:
                self.cause_passed(kind)

    def _update(self, kind: str, change: str, *values: object, where: str = "1") -> bool:
        sql = f"UPDATE alarms SET {change} WHERE patch = ? AND kind = ? AND {where} RETURNING kind"
        return bool(self._query(sql, *values, self._patch, str(kind)))

    def _drop(self, kind: str, where: str) -> None:
        self._query(f"DELETE FROM alarms WHERE patch = ? AND kind = ? AND {where}", self._patch, str(kind))


def is_silence(patch: Patch, kind: str) -> bool:
    return patch.state == kind and not patch.resting
