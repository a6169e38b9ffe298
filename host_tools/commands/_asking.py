"""The questions that commands ask where a slip is easy, as it is in a study ID."""

import sys
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from host_tools.errors import InputError
from host_tools.wording import counted, printable

if TYPE_CHECKING:
    from host_tools.ward.store import Store

Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first.")]


def ask(question: str) -> bool:
    """False if there is no terminal to ask in. A no ends the command."""
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    if not typer.confirm(printable(question), err=True):
        raise InputError("Nothing was changed.")
    return True


def check_id(store: "Store", text: str, yes: bool) -> None:
    """A script cannot be asked, so it is told on stderr."""
    from host_tools.ward.study.identities import look_up

    found = look_up(store, text)
    if found.known:
        last = f"{datetime.fromtimestamp(found.last_at or 0):%Y-%m-%d %H:%M}"
        said = (
            f"{found.study_id} was used before: {counted(found.recordings, 'recording')}, the last on {last}."
        )
        if found.limits_bpm:
            said += " Her own alarm limits are {:g} to {:g} bpm.".format(*found.limits_bpm)
    else:
        said = f"{found.study_id} is a new ID." + f" It looks like {' and '.join(found.similar)}." * bool(
            found.similar
        )
    question = "Is this the same woman?" if found.known else "Is it right?"
    if not yes and not ask(f"{said} {question}") and (found.known or found.similar):
        print(printable(said), file=sys.stderr)
