"""`fetalpatch export`."""

import json
import sys
from functools import partial
from importlib import import_module
from typing import Annotated, Literal

import typer

from host_tools.commands._options import (
    Anonymous,
    Database,
    From,
    Json,
    Out,
    Participants,
    Sessions,
    To,
    asking_which,
)
from host_tools.results.exports import WRITERS
from host_tools.wording import printable


def command(
    db: Database,
    out: Out,
    form: Annotated[
        Literal["csv", "edf", "wfdb", "fhir"],
        typer.Option("--format", metavar="csv|edf|wfdb|fhir", help="The kind of file to write."),
    ] = "csv",
    session: Sessions = None,
    participant: Participants = None,
    start: From = None,
    end: To = None,
    anonymous: Anonymous = False,
    as_json: Json = False,
) -> None:
    """Write each recording in a database as CSV, EDF+, WFDB or FHIR R4.

    Example: fetalpatch export --db ward.db --out study --format edf --anonymous
    """
    from host_tools.files import staged
    from host_tools.results.ctg import measure
    from host_tools.ward.store import Store
    from host_tools.ward.study.selection import chosen
    from host_tools.ward.visits.stored import load_visit

    writer = import_module(f"host_tools.results.exports.{WRITERS[form]}")
    files = []
    with Store(db) as store:
        for visit in asking_which(partial(chosen, store, session, participant), start, end):
            loaded = load_visit(store, visit, anonymous)
            with staged(out, private=True) as stage:
                files += [str(out / path.name) for path in writer.write(loaded, measure(loaded), stage)]
            for warning in loaded.warnings:
                print(printable(f"warning: {loaded.name}: {warning}"), file=sys.stderr)
    print(json.dumps(files, indent=1) if as_json else "\n".join(files))
