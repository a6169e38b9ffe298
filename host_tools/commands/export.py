"""`fetalpatch export`."""

import json
import sys
from enum import StrEnum
from typing import Annotated

import typer

from host_tools.commands._options import Anonymous, Database, Json, Out, Sessions


class Format(StrEnum):
    CSV = "csv"


def command(
    db: Database,
    out: Out,
    form: Annotated[Format, typer.Option("--format", help="The kind of file to write.")] = Format.CSV,
    session: Sessions = None,
    anonymous: Anonymous = False,
    as_json: Json = False,
) -> None:
    """Write each session in a database as files.

    Example: fetalpatch export --db ward.db --out beats --format csv
    """
    from host_tools.exports.beats_csv import write_beats_csv
    from host_tools.files import staged
    from host_tools.store import Store
    from host_tools.stored import chosen_sessions, load_session

    files = []
    with Store(db) as store:
        for about in chosen_sessions(store, session):
            loaded = load_session(store, about.id, anonymous)
            with staged(out) as stage:
                files.append(str(out / write_beats_csv(loaded, stage).name))
            for warning in loaded.warnings:
                print(f"warning: {loaded.name}: {warning}", file=sys.stderr)
    print(json.dumps(files, indent=1) if as_json else "\n".join(files))
