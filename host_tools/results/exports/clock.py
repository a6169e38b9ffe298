"""The column of clock times that a participant's tables end with."""

from datetime import timedelta

from host_tools.results.model import Results


class ClockColumn:
    """Empty for any other results, whose tables keep the columns that scripts know."""

    def __init__(self, results: Results) -> None:
        self._started_at = results.started_at if results.subject else None
        self.header = ["clock_time"] if self._started_at else []

    def cells(self, time_s: float) -> list[str]:
        if not self._started_at:
            return []
        return [(self._started_at + timedelta(seconds=time_s)).isoformat(timespec="milliseconds")]
