"""`fetalpatch series50`."""

from typing import Annotated

import typer

from host_tools.commands._options import Database
from host_tools.errors import InputError
from host_tools.wording import printable

TURN_S = 0.03  # a poll must be answered within 0.25 s


def command(
    beds: Annotated[
        list[str],
        typer.Argument(metavar="NAME=PORT...", help="A patch's name, and the port cabled to the station."),
    ],
    db: Database,
) -> None:
    """Send live traces to a central station.

    It speaks as a Series 50 fetal monitor does. Run it beside collect, until Ctrl-C or SIGTERM.

    Example: fetalpatch series50 --db ward.db bed-1=/dev/ttyUSB4 bed-2=/dev/ttyUSB5
    """
    import time
    from contextlib import ExitStack

    from host_tools.stopping import stop_signals
    from host_tools.ward.collector.watch import log_to_stderr
    from host_tools.ward.series50 import Outlet
    from host_tools.ward.store import Store

    pairs = [bed.partition("=")[::2] for bed in beds]
    if not all(name and port for name, port in pairs):
        raise InputError("write each bed as NAME=PORT, such as bed-1=/dev/ttyUSB4")
    if len({port for _, port in pairs}) < len(pairs):
        raise InputError("a port carries one patch. Give each its own.")
    log_to_stderr()
    with ExitStack() as stack:
        stopped, store = stack.enter_context(stop_signals()), stack.enter_context(Store(db))
        outlets = [stack.enter_context(Outlet(store, name, port)) for name, port in pairs]
        known = {patch.name for patch in store.patches()}
        for name, port in pairs:
            remark = "" if name in known else " (no patch of that name has been heard yet)"
            print(printable(f"{name} is on {port}{remark}"), flush=True)
        while not stopped():
            for outlet in outlets:
                outlet.serve()
            time.sleep(TURN_S)
