"""Decides which fetal beats are shown."""

from dataclasses import dataclass

LOST_AFTER_S = 2.5  # twice the interval at 50 bpm


@dataclass(slots=True)
class Gate:
    """Opens on a beat that is all but certain, and lets likely ones through while sure ones keep coming."""

    opening_log_odds: float = 7.0
    sure_log_odds: float = 4.5
    showing_log_odds: float = 2.5
    closes_s: float = 0.0

    def admits(self, time_s: float, log_odds: float) -> bool:
        if log_odds < (self.showing_log_odds if time_s < self.closes_s else self.opening_log_odds):
            return False
        if log_odds >= self.sure_log_odds:
            self.closes_s = time_s + LOST_AFTER_S
        return True
