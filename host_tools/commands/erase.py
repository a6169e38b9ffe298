"""`fetalpatch erase`."""

from typing import Annotated

import typer

from host_tools.commands._asking import Yes
from host_tools.commands._options import Database
from host_tools.errors import InputError
from host_tools.wording import printable


def command(
    db: Database,
    participant: Annotated[str | None, typer.Option(metavar="ID", help="Her study ID.")] = None,
    yes: Yes = False,
    scrub_only: Annotated[
        bool, typer.Option("--scrub", help="Only rewrite the file, after an erase that was cut short.")
    ] = False,
) -> None:
    """Remove a participant from the database for good.

    Example: fetalpatch erase --db ward.db --participant P001
    """
    import sys

    from host_tools.ward.store import Store
    from host_tools.ward.study.erasure import erase, scrub
    from host_tools.ward.study.identities import stays_of

    if scrub_only == (participant is not None):
        raise InputError("Give either --participant ID or --scrub.")
    with Store(db) as store:
        if participant is None:
            scrub(store)
            print("The database has been rewritten.")
            return
        study_id = stays_of(store, participant)[0].study_id
        if not yes and not sys.stdin.isatty():
            raise InputError("Erasing cannot be undone. Add --yes, or run it in a terminal to be asked.")
        if not yes and typer.prompt("Erasing cannot be undone. Type her study ID again").strip() != study_id:
            raise InputError("That is not her study ID, so nothing was erased.")
        left = erase(store, participant).left
    print(printable("\n".join([f"{study_id} is erased.", *left])))
