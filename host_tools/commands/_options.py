"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer


def _check_paper(cm_per_min: int | None) -> int | None:
    if cm_per_min not in (None, 1, 3):
        raise typer.BadParameter("paper runs at 1 or 3 cm/min")
    return cm_per_min


Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Database = Annotated[Path, typer.Option("--db", metavar="FILE", help="A collector's database.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Paper = Annotated[
    int | None,
    typer.Option(
        "--paper",
        metavar="1|3",
        callback=_check_paper,
        help="In cm/min. By default 3 for up to 8 minutes, else 1.",
    ),
]
Sessions = Annotated[
    list[int] | None,
    typer.Option(
        "--session", metavar="N", help="Only this session, by its number in `list`. May be repeated."
    ),
]
Anonymous = Annotated[
    bool, typer.Option("--anonymous", help="Leave out patch names, sources, dates and the text of notes.")
]
