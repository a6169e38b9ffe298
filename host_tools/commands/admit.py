"""`fetalpatch admit`."""

from typing import Annotated

import typer

from host_tools.commands._asking import Yes, check_id
from host_tools.commands._options import Database, Participant, PatchName
from host_tools.wording import printable


def command(
    db: Database,
    patch: PatchName,
    participant: Participant,
    gestation: Annotated[
        str | None, typer.Option(metavar="WEEKS+DAYS", help="Her gestational age, such as 38+2.")
    ] = None,
    twins: Annotated[
        bool, typer.Option("--twins", help="Twins are expected, so finding one is an alarm.")
    ] = False,
    yes: Yes = False,
) -> None:
    """Admit a participant to a patch. What it records from now on is hers.

    Example: fetalpatch admit --db ward.db --patch bed-1 --participant P001 --gestation 38+2
    """
    from host_tools.ward.store import Store
    from host_tools.ward.study.participants import admit
    from host_tools.ward.study.patches import find_patch

    with Store(db) as store:
        found = find_patch(store, patch)
        check_id(store, participant, yes)
        stay = admit(store, found.id, participant, gestation, twins)
    remark = "" if found.connected else " The patch is not connected now."
    print(printable(f"{stay.study_id} is admitted to {found.name}.{remark}"))
