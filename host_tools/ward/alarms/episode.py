"""One episode of an alarm, from its raising to its end."""

from dataclasses import dataclass, replace

from host_tools.results.alarm_kinds import MEANINGS, SILENCES, HostAlarm, Priority
from host_tools.ward.wearing.records import NEVER, Place, Tenure

# These happen at a time of the host's, and belong to whoever is admitted then. The rest belong to a place.
LINK_ALARMS = (*SILENCES, HostAlarm.STOPPED)
ASKING = {Tenure.LEADS_OFF: HostAlarm.SAME_WOMAN, Tenure.UNDATED: HostAlarm.UNSURE_WEARER}
QUESTION_ALARMS = tuple(ASKING.values())
HOST_TIMED = (*LINK_ALARMS, *QUESTION_ALARMS)


@dataclass(frozen=True, slots=True)
class Episode:
    kind: str
    stay: int | None
    start: Place
    raised_at: float
    detail: str = ""
    end: Place = NEVER
    ended_at: float | None = None
    cut_by: str = ""  # why it was ended, if not because its cause had passed
    acknowledged: bool = False
    first_seen: Place = NEVER  # the newest place when it was first acknowledged or dismissed
    may_be_new: bool = False  # acknowledged before a long hole, so it sounds again if its cause is seen
    dismissed: bool = False  # it is over, and need not be acknowledged
    paused_until: float = 0.0
    is_in_log: bool = False  # its raising is a row of the log, written by version 2
    id: int | None = None

    @property
    def is_open(self) -> bool:
        return self.end == NEVER

    @property
    def stands(self) -> bool:
        """One of high priority stays in sight until it is acknowledged, even if its cause has passed."""
        is_unseen = MEANINGS[self.kind].priority is Priority.HIGH and not self.acknowledged
        return self.is_open or (is_unseen and not self.dismissed)

    def ended(self, end: Place, now: float, cut_by: str = "") -> "Episode":
        return replace(self, end=max(end, self.start), ended_at=None if end == NEVER else now, cut_by=cut_by)
