"""`fetalpatch confirm`."""

from typing import Annotated

import typer

from host_tools.commands._options import BY_COMMAND, Database, Participant
from host_tools.errors import InputError
from host_tools.wording import printable


def command(
    db: Database,
    participant: Participant,
    same: Annotated[
        bool | None, typer.Option("--same/--different", help="Whether she is the one who wears it now.")
    ] = None,
) -> None:
    """Say whether it is the same woman, after all leads came off and back on.

    Example: fetalpatch confirm --db ward.db --participant P001 --same
    """
    from host_tools.ward.store import Store
    from host_tools.ward.study.participants import confirm

    if same is None:
        raise InputError("Answer with --same or --different.")
    with Store(db) as store:
        confirm(store, participant, same, BY_COMMAND)
    ending = "goes on" if same else "ends where the leads came off. What followed is unassigned"
    print(printable(f"The recording of {participant} {ending}."))
