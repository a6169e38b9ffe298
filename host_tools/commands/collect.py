"""`fetalpatch collect`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from host_tools.commands._options import Baud, Database, Host, Token
from host_tools.errors import InputError


def command(
    db: Database,
    serial: Annotated[
        list[str] | None, typer.Option(metavar="PORT", help="A port with a patch on it. May be repeated.")
    ] = None,
    ble: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A patch's name or address. May be repeated.")
    ] = None,
    serve: Annotated[
        int | None, typer.Option(metavar="PORT", min=0, max=65535, help="Serve the live page on this port.")
    ] = None,
    host: Host = "127.0.0.1",
    token: Token = None,
    baud: Baud = 115200,
    ble_adapter: Annotated[
        str | None,
        typer.Option(
            metavar="TRANSPORT",
            help="Use this instead of the system's Bluetooth: usb:0, hci-socket:0 or virtual:PORT.",
        ),
    ] = None,
    passkey: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]DIGITS",
            envvar="FETALPATCH_PASSKEY",
            help="For the first pairing through --ble-adapter. May be repeated.",
        ),
    ] = None,
    ble_keys: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where --ble-adapter keeps its bonds.")
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no status lines.")] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each patch's status as a line of JSON, twice a second.")
    ] = False,
) -> None:
    """Store what patches send, until Ctrl-C or SIGTERM.

    Example: fetalpatch collect --serial /dev/ttyUSB0 --ble bed-2 --db ward.db --serve 8000
    """
    from contextlib import ExitStack

    from host_tools.collector import Collector, SerialLink
    from host_tools.collector.collector import Link
    from host_tools.collector.watch import log_to_stderr, watch
    from host_tools.stopping import stop_signals
    from host_tools.store import Store

    if not serial and not ble:
        raise InputError("Name a patch with --serial PORT or --ble NAME. `fetalpatch scan` finds them.")
    if passkey and not ble_adapter:
        raise InputError(
            "--passkey goes with --ble-adapter. Otherwise pair once in the system's Bluetooth settings."
        )
    passkeys = _passkeys(passkey or [], ble or [])
    log_to_stderr()
    with ExitStack() as stack:
        stopped = stack.enter_context(stop_signals())
        links: list[Link] = [SerialLink(port, baud) for port in dict.fromkeys(serial or [])]
        if ble:
            from host_tools.collector.ble import BleLink, Radio

            radio = stack.enter_context(Radio(ble_adapter, ble_keys))
            links += [BleLink(radio, name, passkeys.get(name)) for name in dict.fromkeys(ble)]
        collector = stack.enter_context(Collector(db, links))
        if serve is not None:
            from host_tools import live

            page = live.serve(db, port=serve, host=host, token=token, collector=collector)
            url = stack.enter_context(page)
            print(f"The live page is at {url}", file=sys.stderr if as_json else sys.stdout, flush=True)
        watch(
            collector,
            stack.enter_context(Store(db)),
            stopped,
            "json" if as_json else "quiet" if quiet else "text",
        )


def _passkeys(given: list[str], patches: list[str]) -> dict[str, int]:
    passkeys = {}
    for entry in given:
        name, _, digits = entry.rpartition("=")
        if not (len(digits) == 6 and digits.isascii() and digits.isdigit()):
            raise InputError("A passkey is six digits. `fetalpatch-edge passkey` on the patch prints it.")
        if name not in patches and (name or len(patches) != 1):
            raise InputError("Write --passkey NAME=DIGITS, with a NAME that is given to --ble.")
        passkeys[name or patches[0]] = int(digits)
    return passkeys
