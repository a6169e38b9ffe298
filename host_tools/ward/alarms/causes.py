"""What one status says of an alarm's cause. A patch that has restarted knows nothing of its old alerts."""

from edge.alerts import AlertLimits
from edge.events import AlertKind, LeadState, OffScale, SignalState, Status
from edge.protocol import Health
from host_tools.results.alarm_kinds import RATE_ALARMS
from host_tools.ward.wearing.records import Stay

USUAL_LIMITS = AlertLimits()
SLOW_ALARMS = (AlertKind.BRADYCARDIA, AlertKind.TWIN_BRADYCARDIA)


def limits_of(stay: Stay | None, health: Health | None = None) -> AlertLimits:
    """Her own, or else those that her patch tells of."""
    if stay and stay.low_bpm is not None and stay.high_bpm is not None:
        return AlertLimits(stay.low_bpm, stay.high_bpm)
    usual = USUAL_LIMITS
    if not health or health.bradycardia_bpm is health.tachycardia_bpm is None:
        return usual
    low = health.bradycardia_bpm if health.bradycardia_bpm is not None else usual.bradycardia_bpm
    high = health.tachycardia_bpm if health.tachycardia_bpm is not None else usual.tachycardia_bpm
    return AlertLimits(low, high) if 0 <= low < high else usual


def rates_outside(status: Status, limits: AlertLimits) -> tuple[bool, bool]:
    """Whether the first fetus's rate is outside the limits now, and whether the twin's is."""

    def outside(bpm: float | None, off_scale: OffScale | None) -> bool:
        within = bpm is None or limits.bradycardia_bpm <= bpm <= limits.tachycardia_bpm
        return off_scale is not None or not within

    first = outside(status.fetal_bpm, status.off_scale)
    return first, outside(status.second_rhythm_bpm, status.twin_off_scale)


def is_beyond(kind: str, status: Status, limits: AlertLimits) -> bool:
    """Whether the rate that this rate alarm is about lies beyond its limit now."""
    bpm, off_scale = status.fetal_bpm, status.off_scale
    if kind.startswith("twin_"):
        bpm, off_scale = status.second_rhythm_bpm, status.twin_off_scale
    if kind in SLOW_ALARMS:
        return off_scale is OffScale.BELOW or (bpm is not None and bpm < limits.bradycardia_bpm)
    return off_scale is OffScale.ABOVE or (bpm is not None and bpm > limits.tachycardia_bpm)


def has_passed(kind: str, status: Status, limits: AlertLimits, has_twins: bool) -> bool:
    """Only on evidence: a missing rate is not a normal one.

    After a restart twins may have changed places, so both must be found, and both be well.
    """
    has_twins = has_twins or kind.startswith("twin_") or status.twin_state is not None
    tracking, twin_tracking = status.state is SignalState.TRACKING, status.twin_state is SignalState.TRACKING
    if kind in RATE_ALARMS:
        rates = [status.fetal_bpm, *[status.second_rhythm_bpm] * has_twins]
        if kind in SLOW_ALARMS:
            return all(bpm is not None and bpm >= limits.bradycardia_bpm for bpm in rates)
        return all(bpm is not None and bpm <= limits.tachycardia_bpm for bpm in rates)
    evidence: dict[str, bool] = {
        AlertKind.SIGNAL_LOSS: tracking and (not has_twins or status.second_rhythm_bpm is not None),
        AlertKind.TWIN_SIGNAL_LOSS: tracking and twin_tracking,
        AlertKind.COINCIDENCE: tracking and not status.coincidence,
        AlertKind.TWINS_UNCERTAIN: twin_tracking and not status.twins_uncertain,
        AlertKind.LEAD_OFF: all(lead.state is LeadState.OK for lead in status.leads),
        AlertKind.SECOND_RHYTHM: status.second_rhythm_bpm is None,
        AlertKind.INTERFERENCE: status.interference_per_min is None,
    }
    return evidence.get(kind, True)  # a patch finds its own faults again at once
