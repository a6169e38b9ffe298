"""Scores the monitor on each suite, with the shipped networks and with those that never met its people.

python -m benchmarks.accuracy DATA [SUITE ...]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

from benchmarks.accuracy import mixtures, records
from benchmarks.accuracy.figures import Tally, likeliest_beats, summary, tally
from benchmarks.accuracy.records import Record
from kernels.fetal.judge import use_weights
from training.sources import FAULTY_REFERENCES
from training.weights import weights_without

BEATS = ("F1", "PPV", "worst F1")
MIXED = (*BEATS, "wrong rate", "maternal F1")


class Suite(NamedTuple):
    make: Callable[[Path], Iterator[Record]]
    figures: tuple[str, ...]


SUITES = {
    "clean": Suite(records.clean, BEATS),
    "labour": Suite(records.labour, (*BEATS, "interval error", "fetal rate")),
    "noisy": Suite(records.noisy, BEATS),
    "one-lead": Suite(records.one_lead, BEATS),
    "filtered": Suite(records.filtered, BEATS),
    "dropped": Suite(records.dropped, (*BEATS, "fetal rate")),
    "after-quiet": Suite(partial(records.fitted_late, noise_uv=1), BEATS),
    "after-noise": Suite(partial(records.fitted_late, noise_uv=200), BEATS),
    "pregnancy": Suite(records.pregnancy, ("fetal rate", "maternal rate")),
    "adults": Suite(records.adults, ("false beats",)),
    "rhythms": Suite(mixtures.rhythms, MIXED),
    "pushing": Suite(mixtures.pushing, MIXED),
    "faint-mother": Suite(mixtures.faint_mother, MIXED),
    "extremes": Suite(mixtures.extremes, MIXED),
    "steady": Suite(mixtures.steady, MIXED),
    "machines": Suite(mixtures.machines, ("false beats",)),
    "machines-and-fetus": Suite(mixtures.machines_and_fetus, MIXED),
    "twins": Suite(mixtures.twins, MIXED),
}


def tallies(record: Record) -> dict[str, Tally]:
    use_weights(weights_without(None))
    shipped = held_out = likeliest_beats(record.microvolts, record.rate_hz)
    if record.fold is not None:
        use_weights(weights_without(record.fold))
        held_out = likeliest_beats(record.microvolts, record.rate_hz)
    modes = {"default": shipped.shown(), "held out": held_out.shown(), "best effort": shipped}
    return {mode: tally(record, beats) for mode, beats in modes.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(sorted(unknown))}")
    print(f"Left out for their faulty references: {', '.join(FAULTY_REFERENCES)}.")
    print(f"Left out as mothers, for pacing, flutter or long pauses: mitdb {', '.join(mixtures.NO_MOTHERS)}.")
    with Pool() as pool:
        for name in arguments.suites or SUITES:
            suite = SUITES[name]
            results = list(pool.imap(tallies, suite.make(arguments.data)))
            print(f"\n{name}, {len(results)} records")
            for mode in ("default", "held out", "best effort")[: 2 + ("F1" in suite.figures)]:
                print(
                    f"  {mode:12} {summary([result[mode] for result in results], suite.figures)}", flush=True
                )


if __name__ == "__main__":
    main()
