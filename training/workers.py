"""Spreads work over processes."""

from collections.abc import Callable, Iterable
from multiprocessing import Pool
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def mapped(work: Callable[[T], R], items: Iterable[T], jobs: int | None, chunk: int = 1) -> list[R]:
    """In order. One job runs in this process, and None is one for each core."""
    if jobs == 1:
        return list(map(work, items))
    with Pool(jobs) as pool:
        return list(pool.imap(work, items, chunk))
