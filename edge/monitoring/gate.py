"""Decides which fetal beats are shown."""

from dataclasses import dataclass

LOST_AFTER_S = 2.5  # twice the interval at 50 bpm


@dataclass(slots=True)
class Gate:
    """Opens only on strong evidence, then lets likely beats through until they stop coming."""

    opening_log_odds: float = 5.0
    showing_log_odds: float = 2.0
    shown_s: float = -LOST_AFTER_S  # the last beat let through

    def is_open(self, time_s: float) -> bool:
        return time_s < self.shown_s + LOST_AFTER_S

    def admits(self, time_s: float, log_odds: float) -> bool:
        if log_odds < (self.showing_log_odds if self.is_open(time_s) else self.opening_log_odds):
            return False
        self.shown_s = time_s
        return True
