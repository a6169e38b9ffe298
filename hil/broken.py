"""`fetalpatch-edge` with faults put in on purpose, to show that the bench can fail."""

from unittest.mock import patch

from edge import cli
from edge.selftest import Result
from edge.service.front_end import FrontEnd
from edge.service.journal import Journal
from edge.timebase import RateMeter

# The scenario that must catch each fault, and words from the failure that it must give.
CAUGHT_BY = {
    "test_selftest_of_a_miswired_chip": "FAILED",  # its self-test passes anything
    "test_clock_two_percent_fast": "events missing",  # it trusts the ADC's clock
    "test_power_cuts": "sessions were cut off",  # it clears its journal at each start
    "test_mains[50]": "health counters",  # its beats are right, but it counts a bad frame
}


def main() -> None:
    new_session = Journal.new_session

    def forget_the_backlog(journal: Journal) -> int:
        for key, _ in journal.after(-1, len(journal)):
            journal.acknowledge(key)
        return new_session(journal)

    with (
        patch("edge.selftest.selftest", lambda *_: [Result("ID", "passed", "")]),
        patch.object(RateMeter, "observe", lambda *_: False),
        patch.object(Journal, "new_session", forget_the_backlog),
        patch.object(FrontEnd, "counters", lambda _: {"bad_frames": 1}),
    ):
        cli.main()


if __name__ == "__main__":
    main()
