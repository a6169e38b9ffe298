"""What the accuracy benchmark makes of a record's beats."""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy.baseline import comparison, read_results, write_results
from benchmarks.accuracy.beats import Beats
from benchmarks.accuracy.calibration import calibration_table
from benchmarks.accuracy.figures import tally
from edge.events import Beat, Heart
from training.folds import Person
from training.truth import Case

TRUE_S = np.arange(1, 19, 0.5)


def tallied(name, times_s, unmarked_s=()):
    case = Case(np.zeros((10_000, 1)), TRUE_S, unmarked_s=unmarked_s, name=name, person=Person(name, 0))
    beats = [Beat(time_s, Heart.FETAL, 0.5, 10, 0.9) for time_s in times_s]
    return tally(case, Beats([replace(beat, inferred=beat.time_s < 5) for beat in beats], [], []))


def test_a_baseline_says_who_got_better_and_who_worse(tmp_path):
    then = [tallied("ann", TRUE_S), tallied("bea", TRUE_S[::2]), tallied("cat", TRUE_S)]
    write_results({"suite": {"held out": then}}, tmp_path / "then.json")
    now = [tallied("ann", []), tallied("bea", TRUE_S), tallied("cat", TRUE_S), tallied("new", [])]
    lines = comparison(read_results(tmp_path / "then.json")["suite"]["held out"], now, ("F1",))
    assert [" ".join(line.split()) for line in lines] == [
        "against the baseline, 3 records: F1 0.8889 -> 0.6667 WORSE",
        "ann F1 1.0000 -> 0.0000 WORSE",
        "bea F1 0.6667 -> 1.0000 better",
    ]


def test_only_inferred_beats_with_a_known_truth_are_calibrated():
    found = tallied("ann", [1, 1.25, 1.5, 2, 3.25, 8], unmarked_s=((3, 3.5),))
    assert (found.right, found.false, found.marked_s) == (4, 1, 19.5)
    assert calibration_table([found.inferred]).split()[5:] == ["0.9-0.95", "4", "0.9000", "0.7500"]


def test_slow_beats_are_counted_by_themselves():
    case = Case(np.zeros((5000, 1)), np.array([1, 1.5, 2, 3, 4, 5.0]))
    found = tally(case, Beats([Beat(time_s, Heart.FETAL, None, 10, 1) for time_s in (1, 1.5, 4)], [], []))
    assert (found.slow, found.slow_found) == (3, 1)
