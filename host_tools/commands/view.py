"""`fetalpatch view`."""

from host_tools.commands._options import Browser, Database, Host, Port, Token

WAKE_S = 0.2


def command(
    db: Database,
    port: Port = 0,
    host: Host = "127.0.0.1",
    token: Token = None,
    browser: Browser = True,
) -> None:
    """Show a database in the browser.

    It is live if a collector is writing to it.

    Example: fetalpatch view --db ward.db --port 8000
    """
    import time

    from host_tools.stopping import stop_signals
    from host_tools.ward import live

    with stop_signals() as stopped, live.serve(db, port=port, host=host, token=token) as url:
        print(f"The page is at {url}\nCtrl-C stops.", flush=True)
        if browser:
            live.open_in_browser(url)
        while not stopped():
            time.sleep(WAKE_S)
