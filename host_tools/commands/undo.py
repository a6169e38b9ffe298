"""`fetalpatch undo`."""

from host_tools.commands._options import BY_COMMAND, Database, Participant
from host_tools.wording import printable


def command(db: Database, participant: Participant) -> None:
    """Undo a participant's last admission, discharge, assignment or answer.

    Example: fetalpatch undo --db ward.db --participant P001
    """
    from host_tools.ward.store import Store
    from host_tools.ward.study.corrections import undo

    with Store(db) as store:
        print(printable(f"Undone for {participant}: {undo(store, participant, BY_COMMAND)}."))
