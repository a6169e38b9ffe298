"""A round of training: cases, then lessons, then networks. The first two are kept on the disk."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hal.simulator
from kernels.fetal.judging.judge import networks_of
from training.cache import cached, detector_digest, digest, files_digest, shelf
from training.cases import CASES, IMPORTANCE, random_case
from training.fingerprint import fingerprint
from training.folds import FOLDS, table_checksum
from training.lessons import Lessons, lessons_of
from training.networks import fit_all
from training.sources import sources_digest
from training.truth import Case
from training.weights import LEFT_OUT, Weights
from training.workers import mapped

HERE = Path(__file__).parent
LESSON_CODE = {HERE / name for name in ("lessons.py", "running.py")}
FITTING_CODE = {HERE / f"{name}.py" for name in ("networks", "weights", "fingerprint", "options", "__main__")}
SIMULATOR = Path(hal.simulator.__file__).parent
CASE_SHELVES, LESSON_SHELVES = 1, 4  # all the cases take some 2.5 GB, and their lessons 0.3 GB
CASES_PER_TASK = 20


class Draw(NamedTuple):
    kind: str
    seed: int

    @property
    def fold(self) -> int:
        return self.seed % FOLDS

    @property
    def file(self) -> str:
        return f"{self.kind}-{self.seed}.pickle"


def draws(share: float, first_seed: int = 0) -> list[Draw]:
    """That share of each kind, but some of it in every fold. A smaller share is part of a larger one."""
    return [
        Draw(kind, first_seed + number)
        for kind, count in CASES.items()
        for number in range(max(round(share * count), FOLDS))
    ]


class Stock(NamedTuple):
    """The random cases, each made when it is first asked for."""

    data: Path
    folder: Path

    def case(self, draw: Draw) -> Case:
        small = cached(
            self.folder / draw.file, lambda: _with_floats(random_case(self.data, *draw), np.float32)
        )
        return _with_floats(small, np.float64)


def _with_floats(case: Case, kind: type) -> Case:
    return replace(case, microvolts=case.microvolts.astype(kind))


def stock_of(data: Path) -> Stock:
    # Any file that is not known to come later counts as the cases' code.
    code = {*HERE.glob("*.py"), *SIMULATOR.glob("*.py")} - LESSON_CODE - FITTING_CODE
    return Stock(data, shelf("cases", digest(sources_digest(data), files_digest(code)), CASE_SHELVES))


def _lessons(stock: Stock, folder: Path, held_out: list[Weights], draw: Draw) -> Lessons:
    found = cached(folder / draw.file, lambda: lessons_of(stock.case(draw), networks_of(held_out[draw.fold])))
    return found._replace(importance=IMPORTANCE.get(draw.kind, 1.0))


def gather(stock: Stock, chosen: list[Draw], pairs: list[Weights], jobs: int | None) -> list[list[Lessons]]:
    """The lessons of each fold, with the networks that never met its people judging, as on a new wearer."""
    held_out = pairs[:FOLDS]
    judges = [(pair["owners"], pair["beats"]) for pair in held_out]
    key = digest(stock.folder.name, detector_digest(), files_digest(LESSON_CODE), judges)
    work = partial(_lessons, stock, shelf("lessons", key, LESSON_SHELVES), held_out)
    found = list(zip(chosen, mapped(work, chosen, jobs, CASES_PER_TASK), strict=True))
    return [[lessons for draw, lessons in found if draw.fold == fold] for fold in range(FOLDS)]


def refit(folds: list[list[Lessons]], jobs: int | None) -> list[Weights]:
    """A pair for each of `LEFT_OUT`, which says what it was made from."""
    return [
        pair | {"without": fold, "folds": table_checksum(), "fingerprint": fingerprint(pair)}
        for fold, pair in zip(LEFT_OUT, fit_all(folds, jobs), strict=True)
    ]
