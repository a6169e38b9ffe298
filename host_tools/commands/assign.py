"""`fetalpatch assign`."""

from functools import partial
from typing import Annotated

import typer

from host_tools.commands._asking import Yes, check_id
from host_tools.commands._options import Database, From, Participant, To, asking_which
from host_tools.wording import elapsed, printable


def command(
    db: Database,
    session: Annotated[str, typer.Option(metavar="NAME", help="A session or a recording, as in `list`.")],
    participant: Participant,
    start: From = None,
    end: To = None,
    yes: Yes = False,
) -> None:
    """Give a participant unassigned signal, such as that from before her admission.

    Example: fetalpatch assign --db ward.db --session bed-1-3 --participant P001 --from 08:30
    """
    from host_tools.ward.store import Store
    from host_tools.ward.study.assigning import assign
    from host_tools.ward.study.selection import chosen

    with Store(db) as store:
        [visit] = asking_which(partial(chosen, store, [session], None), start, end)
        check_id(store, participant, yes)
        seconds = assign(store, participant, visit.parts)
    print(
        printable(
            f"{elapsed(seconds)} of signal now belongs to {participant}. `fetalpatch undo` takes it back."
        )
    )
