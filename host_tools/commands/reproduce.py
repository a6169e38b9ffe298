"""`fetalpatch reproduce`."""

import json
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from host_tools.commands._options import Fresh, Jobs, Json, Out, workers
from host_tools.errors import InputError
from host_tools.wording import printable

PAPERS = ("vullings", "kotas", "karvounis", "xu-wilson", "andreotti")


def command(
    out: Out,
    papers: Annotated[
        list[str] | None, typer.Argument(metavar="[PAPER]...", help=f"{', '.join(PAPERS)}. By default all.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", envvar="FETALPATCH_DATA", help="The public recordings (docs/data.md)."),
    ] = None,
    jobs: Jobs = None,
    fresh: Fresh = False,
    as_json: Json = False,
) -> None:
    """Repeat the papers' main experiments.

    Writes PAPER.html for each, with the paper's figures beside ours. Run the same command again to resume
    after an interruption.

    Example: fetalpatch reproduce kotas karvounis --data "$FETALPATCH_DATA" --out papers
    """
    from host_tools.files import staged
    from host_tools.research.comparison.experiments import PublicData
    from host_tools.research.comparison.jobs import Runner
    from host_tools.research.comparison.page import write_page

    experiments = {}
    for paper in papers or PAPERS:
        if paper not in PAPERS:
            raise InputError(f"no paper is called {paper!r}; choose from {', '.join(PAPERS)}")
        experiments[paper] = import_module(
            f"host_tools.research.comparison.experiments.{paper.replace('-', '')}"
        )
    public = PublicData(data)
    for experiment in experiments.values():
        for needed in experiment.NEEDS:
            public.path(needed)
    everything = {}
    for paper, experiment in experiments.items():
        tables = experiment.run(public, Runner(out, workers(jobs), fresh))
        everything[paper] = [asdict(table) for table in tables]
        with staged(out) as folder:
            write_page(folder / f"{paper}.html", experiment.TITLE, tables)
        if not as_json:
            parts = [experiment.TITLE, *(table.text() for table in tables), f"Results: {out / paper}.html\n"]
            print(printable("\n\n".join(parts)), flush=True)
    if as_json:
        print(json.dumps(everything, indent=1))
