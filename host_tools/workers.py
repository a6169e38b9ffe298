"""A pool of processes that ends when its command does."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Self, TypeVar

T = TypeVar("T")


class Workers:
    """An exception in the block, Ctrl-C included, stops the running jobs and lets them tidy up.

    `prepare` runs once in each worker. It may hold shared memory, which a job cannot.
    """

    def __init__(self, count: int, prepare: Callable[[], None] | None = None) -> None:
        self._others = set(multiprocessing.active_children())
        self._pool = ProcessPoolExecutor(count, initializer=_start, initargs=(prepare,))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind:
            for worker in set(multiprocessing.active_children()) - self._others:
                worker.terminate()
        self._pool.shutdown()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        return self._pool.submit(_run, job)


def _start(prepare: Callable[[], None] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command decides
    signal.signal(signal.SIGTERM, _unwind)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if prepare:
        prepare()


def _unwind(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # the pool sends another once any worker has gone
    raise SystemExit(1)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(job: Callable[[], T]) -> T:
    try:
        return job()
    except SystemExit:
        os._exit(1)  # the pool would catch it and hand out the next job
