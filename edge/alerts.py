"""Alerts, raised and cleared with hysteresis."""

from dataclasses import dataclass, fields

from edge.events import Alert, AlertKind, LeadState, SignalState, Status

__all__ = ["AlertLimits"]


@dataclass(frozen=True, slots=True)
class AlertLimits:
    """When an alert is raised and cleared."""

    bradycardia_bpm: float = 110.0
    tachycardia_bpm: float = 160.0
    hysteresis_bpm: float = 5.0  # how far back inside its limit a rate must come
    bradycardia_after_s: float = 30.0
    tachycardia_after_s: float = 120.0  # longer than an acceleration
    signal_loss_after_s: float = 15.0
    coincidence_after_s: float = 10.0
    lead_off_after_s: float = 3.0
    second_rhythm_after_s: float = 10.0
    clear_after_s: float = 5.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0 <= getattr(self, field.name) < float("inf"):
                raise ValueError(f"{field.name} must be a finite number, zero or more")
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise ValueError("bradycardia_bpm must be below tachycardia_bpm")


@dataclass(slots=True)
class _Watch:
    kind: AlertKind
    after_s: float
    active: bool = False
    contrary_s: float = 0.0  # how long the statuses have spoken against `active`


class AlertWatcher:
    """Raises and clears alerts from the status of each second."""

    def __init__(self, limits: AlertLimits) -> None:
        self._limits = limits
        self._watches = [_Watch(kind, getattr(limits, f"{kind}_after_s")) for kind in AlertKind]
        self._slow, self._fast = self._watches[:2]

    def check(self, status: Status) -> list[Alert]:
        limits, rate_bpm = self._limits, status.fetal_bpm
        slow_bpm = limits.bradycardia_bpm + limits.hysteresis_bpm * self._slow.active
        fast_bpm = limits.tachycardia_bpm - limits.hysteresis_bpm * self._fast.active
        # In the order of AlertKind. Without a rate, the first two are unknown and stay as they are:
        # a bradycardia does not clear because the signal was lost.
        findings = (
            None if rate_bpm is None else rate_bpm < slow_bpm,
            None if rate_bpm is None else rate_bpm > fast_bpm,
            status.state is not SignalState.TRACKING,
            status.coincidence,
            any(lead.state is not LeadState.OK for lead in status.leads),
            status.second_rhythm_bpm is not None,
        )
        alerts = []
        for watch, found in zip(self._watches, findings, strict=True):
            if found is None:
                continue
            if found == watch.active:
                # Counts down rather than restarting, so that a flickering fault still raises its alert.
                watch.contrary_s = 0.0 if watch.active else max(watch.contrary_s - 2, 0.0)
                continue
            watch.contrary_s += 1
            if watch.contrary_s >= (limits.clear_after_s if watch.active else watch.after_s):
                watch.active, watch.contrary_s = found, 0.0
                alerts.append(Alert(status.time_s, watch.kind, found))
        return alerts
