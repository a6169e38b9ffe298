"""`fetalpatch view`."""

from typing import Annotated

import typer

from host_tools.commands._options import Database

WAKE_S = 0.2


def command(
    db: Database,
    port: Annotated[int, typer.Option(min=0, max=65535, help="For the page; 0 takes any free one.")] = 0,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where the page listens.")] = "127.0.0.1",
    token: Annotated[
        str | None, typer.Option(envvar="FETALPATCH_TOKEN", help="What the page asks of its visitors.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Show a database in the browser, live if a collector is writing to it.

    Example: fetalpatch view --db ward.db --port 8000
    """
    import time

    from host_tools import live
    from host_tools.stopping import stop_signals

    with stop_signals() as stopped, live.serve(db, port=port, host=host, token=token) as url:
        print(f"The page is at {url}\nCtrl-C stops.", flush=True)
        if browser:
            live.open_in_browser(url)
        while not stopped():
            time.sleep(WAKE_S)
