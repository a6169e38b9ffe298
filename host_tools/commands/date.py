"""`fetalpatch date`."""

from typing import Annotated

import typer

from host_tools.commands._options import BY_COMMAND, Database, asking_which
from host_tools.wording import printable


def command(
    db: Database,
    session: Annotated[str, typer.Option(metavar="NAME", help="A session or a recording, as in `list`.")],
    started: Annotated[str, typer.Option(metavar="TIME", help="When it began, such as 2027-01-15T08:30.")],
) -> None:
    """Say when a recording began, if no host was there to date it.

    Example: fetalpatch date --db ward.db --session P001-visit-2 --started 2027-01-15T08:30
    """
    from host_tools.ward.store import Store
    from host_tools.ward.study.dates import date
    from host_tools.ward.study.selection import chosen, unix_time

    with Store(db) as store:
        [visit] = chosen(store, [session])
        date(store, visit, asking_which(unix_time, started), BY_COMMAND)
    print(printable(f"{visit.name} is dated {started}."))
