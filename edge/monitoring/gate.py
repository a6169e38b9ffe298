"""Decides which fetal beats are shown."""

from dataclasses import dataclass

LOST_AFTER_S = 2.5  # longer than the interval at 30 bpm
LONGEST_HOLD_S = 4.5
OVERDUE_INTERVALS = 1.5


def overdue_after_s(interval_s: float | None) -> float:
    """How long to wait for the next beat. A heart that is slower than the scale is given longer."""
    return min(max(LOST_AFTER_S, OVERDUE_INTERVALS * (interval_s or 0.0)), LONGEST_HOLD_S)


@dataclass(slots=True)
class Gate:
    """Opens on a beat that is all but certain, and lets likely ones through while sure ones keep coming."""

    opening_log_odds: float = 5.5
    rhythm_log_odds: float = 4.0  # also needed to open
    sure_log_odds: float = 4.0
    showing_log_odds: float = 2.0
    closes_s: float = 0.0

    def admits(
        self, time_s: float, log_odds: float, rhythm_log_odds: float, interval_s: float | None = None
    ) -> bool:
        if time_s < self.closes_s:
            if log_odds < self.showing_log_odds:
                return False
        elif log_odds < self.opening_log_odds or rhythm_log_odds < self.rhythm_log_odds:
            return False
        if log_odds >= self.sure_log_odds:
            self.closes_s = time_s + overdue_after_s(interval_s)
        return True
