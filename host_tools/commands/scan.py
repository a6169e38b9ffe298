"""`fetalpatch scan`."""

from typing import Annotated

import typer

from host_tools.commands._options import Baud, Json


def command(
    serial: Annotated[
        list[str] | None, typer.Option(metavar="PORT", help="Ask only this port. Repeat it for more.")
    ] = None,
    ble: Annotated[bool, typer.Option(help="Listen for Bluetooth patches too.")] = True,
    ble_adapter: Annotated[str | None, typer.Option(metavar="TRANSPORT", help="As for collect.")] = None,
    baud: Baud = 115200,
    seconds: Annotated[
        float, typer.Option(metavar="N", min=0.1, max=600, help="How long to wait for answers.")
    ] = 3.0,
    as_json: Json = False,
) -> None:
    """Find patches on serial ports and in Bluetooth range.

    Each free USB serial port is sent a few bytes that ask for a patch's name. Other ports are only listed,
    unless named with --serial.

    Example: fetalpatch scan --no-ble
    """
    import json
    import sys
    from concurrent.futures import ThreadPoolExecutor
    from dataclasses import asdict

    from serial.tools.list_ports import comports

    from host_tools.ward.collector.ble import Radio
    from host_tools.ward.collector.scan import Found, ask_port
    from host_tools.wording import printable

    ports = [] if serial else sorted(comports())
    asked = dict.fromkeys(serial or [], "") | {port.device: port.description for port in ports if port.vid}
    found = [Found("serial", port.device, None, "not asked") for port in ports if not port.vid]
    with ThreadPoolExecutor(max(len(asked), 1)) as pool:
        answers = [pool.submit(ask_port, name, baud, seconds, about) for name, about in asked.items()]
        if ble:
            with Radio(ble_adapter) as radio:
                try:
                    heard = radio.submit(radio.discover(seconds)).result(seconds + 20)
                    found += [
                        Found("ble", device.address, device.name, f"{dbm} dBm") for device, dbm in heard
                    ]
                except Exception as error:  # each of bleak's backends has errors of its own
                    print(f"Bluetooth is not available ({error or 'no answer'}).", file=sys.stderr)
        found = [answer.result() for answer in answers] + found
    if as_json:
        print(json.dumps([asdict(entry) for entry in found], indent=2))
        return
    for entry in found:
        print(printable(f"{entry.link:7} {entry.address:24} {entry.patch or '-':16} {entry.detail}"))
    if not any(entry.patch for entry in found):
        print("No patch found. Is `fetalpatch-edge run` going, and no collector on it?")
