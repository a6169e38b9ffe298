"""The clock in exports: the column that a participant's tables end with, and a remark for headers."""

from host_tools.results.clock import clock_time, start_words
from host_tools.results.model import Results


class ClockColumn:
    """Absent for any other results, whose tables keep the columns that scripts know. Blank with no date."""

    def __init__(self, results: Results) -> None:
        self._started_at = results.started_at
        self.header = ["clock_time"] if results.subject else []

    def cells(self, time_s: float) -> list[str]:
        if not (self.header and self._started_at):
            return [""] * len(self.header)
        return [clock_time(self._started_at, time_s).isoformat(timespec="milliseconds")]


def start_remark(results: Results) -> str:
    """What a header with no zone cannot say: the offset, the bounds and the source. It may be empty."""
    words = start_words(results, "%Y-%m-%dT%H:%M:%S%z")
    return words and f"Recording: {words}"
