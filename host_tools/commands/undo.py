"""`fetalpatch undo`."""

from host_tools.commands._asking import Yes, ask
from host_tools.commands._options import BY_COMMAND, Database, Participant
from host_tools.errors import InputError
from host_tools.wording import printable


def command(db: Database, participant: Participant, yes: Yes = False) -> None:
    """Undo the last thing that was done for a participant, such as her discharge or an assignment.

    Example: fetalpatch undo --db ward.db --participant P001
    """
    from host_tools.ward.store import Store
    from host_tools.ward.study.corrections import undo, undoable
    from host_tools.ward.study.identities import stays_of

    with Store(db) as store:
        last = undoable(store, stays_of(store, participant))
        if last and not yes and not ask(f"Undo {last.words}?") and last.removes_her:
            raise InputError(f"The last act for {participant} is {last.words}. To undo that, add --yes.")
        done = undo(store, participant, BY_COMMAND, last.act if last else None)
    print(printable(f"Undone for {participant}: {done}."))
