"""`fetalpatch score`."""

import json
import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from host_tools.commands._options import Json
from host_tools.wording import counted, figure, printable


def command(
    record: Annotated[
        Path, typer.Argument(metavar="RECORD", help="A record with reference marks beside it.")
    ],
    beats: Annotated[Path, typer.Argument(metavar="BEATS.csv", help="As analyze or export writes it.")],
    heart: Annotated[
        Literal["fetal", "maternal"], typer.Option(metavar="fetal|maternal", help="Whose beats to score.")
    ] = "fetal",
    reference: Annotated[
        str | None, typer.Option(metavar="EXT|FILE", help="The marks, if not .fqrs or .qrs (.mqrs or .atr).")
    ] = None,
    window_ms: Annotated[
        float, typer.Option(metavar="MS", min=1, max=1000, help="How far a matching beat may be off.")
    ] = 50,
    unmarked_s: Annotated[
        float | None,
        typer.Option(
            metavar="S", min=0, help="Take a longer pause in the reference as unmarked, and skip it."
        ),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", min=1, help="The rate the marks count in.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare found beats with a record's reference marks.

    Example: fetalpatch score a04.hea results/a04.beats.csv
    """
    from hal.recordings.annotations import FETAL_ANNOTATORS, MATERNAL_ANNOTATORS, reference_beats
    from host_tools.exports.beats_csv import read_beat_times
    from host_tools.scoring import score

    usual = FETAL_ANNOTATORS if heart == "fetal" else MATERNAL_ANNOTATORS
    marks = reference_beats(record, [reference] if reference else usual, rate, heart)
    result = score(read_beat_times(beats, heart), marks.times_s, window_ms / 1000, unmarked_s or math.inf)
    if marks.duplicates:
        duplicates = counted(marks.duplicates, "duplicate beat")
        print(printable(f"warning: {marks.path} has {duplicates}, counted once"), file=sys.stderr)
    if as_json:
        about = {
            "reference": str(marks.path),
            "duplicates": marks.duplicates,
            "other_marks": marks.other_marks,
        }
        print(json.dumps({**asdict(result), **about}, indent=1))
        return
    others = f", and {counted(marks.other_marks, 'other mark')} left out" if marks.other_marks else ""
    rows = {
        "Reference": f"{marks.path}: {counted(len(marks.times_s), 'beat')}{others}",
        "Matched": f"{result.true_positives} within {window_ms:g} ms; "
        f"{result.false_positives} false, {result.false_negatives} missed",
        "Se": figure(result.sensitivity, 4),
        "PPV": figure(result.ppv, 4),
        "F1": figure(result.f1, 4),
        "Timing error": figure(result.timing_error_ms, 2, "ms"),
        "Interval error": figure(result.interval_error_ms, 2, "ms"),
        "Challenge, rate": figure(result.challenge_rate_bpm2, 3, "bpm^2"),
        "Challenge, interval": f"{figure(result.challenge_interval_percent, 3, '%')}"
        f" ({figure(result.challenge_interval_ms, 2, 'ms')} RMS)",
    }
    print(printable("\n".join(f"{name:21}{value}" for name, value in rows.items())))
