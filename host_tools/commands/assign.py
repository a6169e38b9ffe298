"""`fetalpatch assign`."""

from typing import Annotated

import typer

from host_tools.commands._options import Database, From, Participant, To
from host_tools.wording import elapsed, printable


def command(
    db: Database,
    session: Annotated[str, typer.Option(metavar="NAME", help="A session or a recording, as in `list`.")],
    participant: Participant,
    start: From = None,
    end: To = None,
) -> None:
    """Give a participant unassigned signal, such as that from before her admission.

    Example: fetalpatch assign --db ward.db --session bed-1-3 --participant P001 --from 08:30
    """
    from host_tools.sessions.selection import chosen
    from host_tools.store import Store
    from host_tools.study.participants import assign

    with Store(db) as store:
        [recording] = chosen(store, [session], None, start, end)
        seconds = assign(store, participant, recording.parts)
    print(printable(f"{elapsed(seconds)} of signal now belongs to {participant}."))
