"""`fetalpatch limits`."""

from typing import Annotated

import typer

from host_tools.commands._options import BY_COMMAND, Database, Participant
from host_tools.errors import InputError
from host_tools.wording import printable


def command(
    db: Database,
    participant: Participant,
    low: Annotated[float | None, typer.Option(metavar="BPM", help="Under this is a bradycardia.")] = None,
    high: Annotated[float | None, typer.Option(metavar="BPM", help="Over this is a tachycardia.")] = None,
    reset: Annotated[bool, typer.Option("--reset", help="Leave the limits to the patch again.")] = False,
) -> None:
    """Show or set a participant's own alarm limits.

    Example: fetalpatch limits --db ward.db --participant P001 --low 100 --high 170
    """
    from host_tools.ward.alarms.causes import limits_of
    from host_tools.ward.store import Store
    from host_tools.ward.study.alarms import set_limits
    from host_tools.ward.study.identities import stays_of

    changing = low is not None or high is not None
    if reset and changing:
        raise InputError("--reset goes without --low and --high.")
    with Store(db) as store:
        now = limits_of(stays_of(store, participant)[0])
        wanted = (now.bradycardia_bpm if low is None else low, now.tachycardia_bpm if high is None else high)
        if reset or changing:
            set_limits(store, participant, None if reset else wanted, BY_COMMAND)
        stay = stays_of(store, participant)[0]
    limits = "the patch's own" if stay.low_bpm is None else f"{stay.low_bpm:g} to {stay.high_bpm:g} bpm"
    print(printable(f"The limits of {stay.study_id} are {limits}."))
