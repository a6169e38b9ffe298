"""Each paper's main experiment. A module has a `TITLE`, the data it `NEEDS`, and `run(data, runner)`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from host_tools.errors import InputError
from host_tools.research.comparison.cases import Case, Recorded, recorded
from host_tools.research.comparison.evaluation import Row, compare
from host_tools.research.comparison.jobs import Runner


@dataclass(frozen=True)
class PublicData:
    folder: Path | None

    def path(self, name: str) -> Path:
        if self.folder is None:
            raise InputError("this needs public recordings; give their folder with --data (see docs/data.md)")
        if not (self.folder / name).exists():
            raise InputError(f"{self.folder / name} is missing; docs/data.md says where to get it")
        return (self.folder / name).absolute()

    def labour(self) -> list[Recorded]:
        """The recordings with a scalp reference. The second set is used if it is there."""
        first = self.path("adfecgdb")
        return recorded([first, *filter(Path.is_dir, [first.with_name("labour")])])


def scored_rows(cases: Sequence[Case], names: Sequence[str], runner: Runner) -> list[Row]:
    comparison = compare(cases, names, runner)
    if comparison.problems:
        raise InputError(comparison.problems[0].partition(": ")[2])
    return comparison.rows
