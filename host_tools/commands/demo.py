"""`fetalpatch demo`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from host_tools.commands._options import Browser, Json, Port
from host_tools.errors import InputError


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("demo-out"),
    live: Annotated[
        bool, typer.Option("--live", help="Run in real time with the live page, until Ctrl-C.")
    ] = False,
    scenario: Annotated[str, typer.Option(metavar="NAME", help="As for simulate.")] = "labour",
    minutes: Annotated[
        float, typer.Option(metavar="N", min=0.5, max=1440, help="Of signal, unless --live.")
    ] = 12,
    port: Port = 0,
    browser: Browser = True,
    as_json: Json = False,
) -> None:
    """Run the whole chain with no hardware.

    An emulated chip feeds the driver, the service, a serial link, the database and a report.

    Example: fetalpatch demo --out demo-out
    """
    import json
    from dataclasses import asdict

    from host_tools.demo.chain import Demo

    if live and as_json:
        raise InputError("--live has no result for --json. `fetalpatch collect --json` prints statuses.")
    demo = Demo(out, scenario)
    if live:
        demo.run_live(port, browser)
    elif as_json:
        print(json.dumps(asdict(demo.run(60 * minutes, progress=False)), indent=2))
    else:
        print(f"{minutes:g} minutes of the {scenario!r} scenario, at full speed, through")
        print("emulated ADS1298 > driver > edge service > serial link > collector > database > report")
        print(demo.run(60 * minutes, progress=sys.stdout.isatty()))
