"""Scores the monitor on each suite, with the shipped networks and with those that never met its people.

python -m benchmarks.accuracy DATA [SUITE ...] [--held-out] [--json FILE] [--baseline FILE]
"""

from functools import partial
from pathlib import Path
from textwrap import fill, indent

from benchmarks.accuracy.baseline import Results, comparison, read_results, write_results
from benchmarks.accuracy.beats import likeliest_beats
from benchmarks.accuracy.calibration import calibration_table
from benchmarks.accuracy.figures import Tally, by_group, summary, tally
from benchmarks.accuracy.mixtures import NO_MOTHERS
from benchmarks.accuracy.suites import SUITES
from training.options import parser_for
from training.sources import FAULTY_REFERENCES, all_folds
from training.truth import Case
from training.weights import check_weights, networks_without
from training.workers import mapped

DEFAULT, HELD_OUT, BEST_EFFORT, HELD_OUT_EFFORT = "default", "held out", "best effort", "held-out effort"


def tallies(case: Case, weights: Path | None, held_out_only: bool) -> dict[str, Tally]:
    held_out = likeliest_beats(case, networks_without(case.person.fold, weights))
    columns = {HELD_OUT: held_out.shown(), HELD_OUT_EFFORT: held_out}
    if not held_out_only:
        met = case.person.fold is not None
        shipped = likeliest_beats(case, networks_without(None, weights)) if met else held_out
        columns = {DEFAULT: shipped.shown(), BEST_EFFORT: shipped} | columns
    return {column: tally(case, beats) for column, beats in columns.items()}


def print_suite(name: str, columns: dict[str, list[Tally]], baseline: Results | None, groups: bool) -> None:
    figures = SUITES[name].figures
    print(f"\n{name}, {len(columns[HELD_OUT])} records")
    for column, found in columns.items():
        gated = column in (DEFAULT, HELD_OUT)
        if gated or "F1" in figures:
            print(f"  {column:16} {summary(found, figures)}")
        if groups and column == HELD_OUT:
            for group, own in by_group(found).items():
                if "false beats" not in figures or any(one.false for one in own):
                    print(f"    {group:18} {summary(own, figures)}")
        if gated and baseline is not None:
            lines = comparison(baseline.get(name, {}).get(column, []), found, figures)
            print(indent("\n".join(lines), "    "))


def print_calibration(results: Results) -> None:
    for column, title in ((HELD_OUT_EFFORT, "at best effort"), (HELD_OUT, "that were shown")):
        bands = [one.inferred for columns in results.values() for one in columns[column]]
        if any(beats for each in bands for beats, _, _ in each):
            print(f"\nInferred beats {title}, held out, where the truth is known\n{calibration_table(bands)}")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=fill(", ".join(SUITES), 80))
    parser.add_argument("--held-out", action="store_true", help="run only the held-out networks")
    parser.add_argument("--groups", action="store_true", help="give the held-out figures of each person")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write each record's result")
    parser.add_argument("--baseline", type=Path, metavar="FILE", help="compare with an earlier --json")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(sorted(unknown))}")
    try:
        baseline = read_results(arguments.baseline) if arguments.baseline else None
    except (OSError, ValueError, TypeError, AttributeError) as error:
        parser.error(f"cannot read the baseline: {error}")
    check_weights(arguments.weights)
    all_folds(arguments.data)  # here, since a pool hangs if the cases that it is fed raise SystemExit
    print(f"Left out for their faulty references: {', '.join(FAULTY_REFERENCES)}.")
    print(f"Left out as mothers, for pacing, flutter or long pauses: mitdb {', '.join(NO_MOTHERS)}.")
    work = partial(tallies, weights=arguments.weights, held_out_only=arguments.held_out)
    results: Results = {}
    for name in arguments.suites or SUITES:
        if not (found := mapped(work, SUITES[name].make(arguments.data), arguments.jobs)):
            print(f"\n{name}: the folder has none of its records")
            continue
        results[name] = {column: [one[column] for one in found] for column in found[0]}
        print_suite(name, results[name], baseline, arguments.groups)
        print(end="", flush=True)
        if arguments.json:
            write_results(results, arguments.json)
    print_calibration(results)


if __name__ == "__main__":
    main()
