"""`fetalpatch fetch`."""

from typing import Annotated

import typer

from host_tools.commands._options import (
    Baud,
    BleAdapter,
    BleKeys,
    BleNames,
    Database,
    Json,
    Out,
    Passkeys,
    SerialPorts,
)


def command(
    db: Database,
    out: Out,
    patch: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Only this patch. By default, all that are connected. May be repeated."
        ),
    ] = None,
    free: Annotated[
        bool, typer.Option("--free", help="Delete from the patch each finished file that is safely here.")
    ] = False,
    log_only: Annotated[bool, typer.Option("--log-only", help="Leave the raw recordings.")] = False,
    serial: SerialPorts = None,
    ble: BleNames = None,
    baud: Baud = 115200,
    ble_adapter: BleAdapter = None,
    passkey: Passkeys = None,
    ble_keys: BleKeys = None,
    as_json: Json = False,
) -> None:
    """Bring raw recordings and logs from the patches, filed by patch and participant.

    It shares the links of the collector that is running on the database. With none running, give --serial
    or --ble. Run it again to go on after an interruption.

    Example: fetalpatch fetch --db ward.db --out raw --free
    """
    import json
    import sys
    from contextlib import ExitStack
    from dataclasses import asdict

    from host_tools.stopping import interruptible
    from host_tools.ward.collector.links import LinkOptions, start_collector
    from host_tools.ward.fetch.round import await_patches, fetch_patches, summary
    from host_tools.ward.store import Store
    from host_tools.wording import printable

    with ExitStack() as stack:
        stack.enter_context(interruptible())
        own = []
        if serial or ble:
            links = LinkOptions(serial or [], ble or [], baud, ble_adapter, passkey or [], ble_keys).open(
                stack
            )
            start_collector(db, links, stack)
            own = [link.name for link in links]
        store = stack.enter_context(Store(db))
        await_patches(store, own)
        outcomes = []
        for outcome in fetch_patches(store, db, out, patch or [], own, raw=not log_only, free=free):
            outcomes.append(outcome)
            if not as_json:
                print(printable(summary(outcome)), flush=True)
            for problem in outcome.problems:
                print(printable(f"error: {outcome.patch}: {problem}"), file=sys.stderr)
    if as_json:
        print(json.dumps([asdict(outcome) for outcome in outcomes], indent=2))
    raise typer.Exit(any(outcome.problems for outcome in outcomes))
