"""Which gaps are worth listing. `Status.lost_samples` counts the loss of every one."""

from edge.events import Gap

BRIEF_GAP_S = 0.025  # too short to hide a beat
BRIEF_GAPS_PER_MINUTE = 3


class GapFilter:
    """Passes every long gap, and the first few brief ones of each minute. A busy board makes hundreds."""

    def __init__(self) -> None:
        self._minute = self._brief_gaps = 0

    def passes(self, gap: Gap) -> bool:
        if gap.duration_s > BRIEF_GAP_S:
            return True
        if (minute := int(gap.time_s // 60)) != self._minute:
            self._minute, self._brief_gaps = minute, 0
        self._brief_gaps += 1
        return self._brief_gaps <= BRIEF_GAPS_PER_MINUTE
