"""`fetalpatch demo`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("demo-out"),
    live: Annotated[
        bool, typer.Option("--live", help="Run in real time with the live page, until Ctrl-C.")
    ] = False,
    scenario: Annotated[str, typer.Option(metavar="NAME", help="As for simulate.")] = "labour",
    minutes: Annotated[float, typer.Option(min=0.5, max=1440, help="Of signal, unless --live.")] = 10,
    port: Annotated[int, typer.Option(min=0, max=65535, help="For the page; 0 takes any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the live page in a browser.")] = True,
) -> None:
    """Run the whole chain with no hardware: emulated chip, driver, service, serial link, database, report.

    Example: fetalpatch demo --out demo-out
    """
    from host_tools.demo import Demo

    demo = Demo(out, scenario)
    if live:
        demo.run_live(port, browser)
    else:
        demo.run(60 * minutes)
