"""Keeps each record's result as JSON, and says what has changed since."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.accuracy.figures import FIGURES, Tally, by_group

Results = dict[str, dict[str, list[Tally]]]  # by suite, then by column


def write_results(results: Results, path: Path) -> None:
    plain = {
        suite: {column: [one._asdict() for one in tallies] for column, tallies in columns.items()}
        for suite, columns in results.items()
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(plain) + "\n", encoding="utf-8")


def read_results(path: Path) -> Results:
    return {
        suite: {column: [Tally(**one) for one in tallies] for column, tallies in columns.items()}
        for suite, columns in json.loads(path.read_text(encoding="utf-8")).items()
    }


def _changes(then: list[Tally], now: list[Tally], names: tuple[str, ...]) -> Iterator[str]:
    for name in names:
        of, form, gain = FIGURES[name]
        if abs(gains := (of(now) - of(then)) / gain) >= 1:
            verdict = "better" if gains > 0 else "WORSE"
            yield f"{name} {form.format(of(then))} -> {form.format(of(now))} {verdict}"


def comparison(then: list[Tally], now: list[Tally], names: tuple[str, ...]) -> list[str]:
    """A line for the records that both have, and one for each group among them that changed."""
    old = {one.name: one for one in then}
    shared = [one for one in now if one.name in old]
    if not shared:
        return ["not in the baseline"]
    whole = ", ".join(_changes([old[one.name] for one in shared], shared, names))
    lines = [f"against the baseline, {len(shared)} records: {whole or 'much the same'}"]
    for group, own in by_group(shared).items():
        if changes := ", ".join(_changes([old[one.name] for one in own], own, names)):
            lines.append(f"  {group:18} {changes}")
    return lines
