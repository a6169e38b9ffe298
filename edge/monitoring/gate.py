"""Decides which fetal beats are shown."""

from dataclasses import dataclass
from math import inf

LOST_AFTER_S = 2.5  # longer than the interval at 30 bpm
LONGEST_HOLD_S = 4.5
OVERDUE_INTERVALS = 1.5
REOPENING_WITHIN_S, CREDIT_LOG_ODDS = 20.0, 1.0  # less is asked of a rhythm that was shown a moment ago


def overdue_after_s(interval_s: float | None) -> float:
    """How long to wait for the next beat. A heart that is slower than the scale is given longer."""
    return min(max(LOST_AFTER_S, OVERDUE_INTERVALS * (interval_s or 0.0)), LONGEST_HOLD_S)


@dataclass(slots=True)
class Gate:
    """Opens on a sure beat of a believed rhythm, and lets likely beats through while good ones come.

    After a loss the beat before must be good too: what a turn leaves of the mother can look like one beat.
    An inferred beat must itself be good, since a faint rhythm that slips takes several beats with it.
    """

    opening_log_odds: float = 3.5
    rhythm_log_odds: float = 3.5  # also needed to open
    holding_log_odds: float = 3.0
    showing_log_odds: float = 2.2
    closes_s: float = -inf
    last_log_odds: float = -inf

    def admits(
        self,
        time_s: float,
        log_odds: float,
        rhythm_log_odds: float,
        inferred: bool = False,
        interval_s: float | None = None,
    ) -> bool:
        if time_s < self.closes_s:
            admitted = log_odds >= (self.holding_log_odds if inferred else self.showing_log_odds)
        else:
            credit = CREDIT_LOG_ODDS * (time_s < self.closes_s + REOPENING_WITHIN_S)
            admitted = log_odds >= self.opening_log_odds and rhythm_log_odds + credit >= self.rhythm_log_odds
            admitted &= self.closes_s == -inf or self.last_log_odds >= self.holding_log_odds
        self.last_log_odds = log_odds
        if admitted and log_odds >= self.holding_log_odds:
            self.closes_s = time_s + overdue_after_s(interval_s)
        return admitted
