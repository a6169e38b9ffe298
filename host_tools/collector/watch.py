"""Keeps a running collector company: status lines on the terminal, until it is told to stop."""

import json
import logging
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict
from typing import Literal

from rich.console import Console
from rich.live import Live
from rich.text import Text

from host_tools.collector.collector import Collector
from host_tools.collector.status import standing, status_line
from host_tools.store import Patch, Store

REFRESH_S = 0.5
PLAIN_EVERY_S = 10.0  # where the output is a file or a pipe

Style = Literal["text", "json", "quiet"]


class _CurrentStderr(logging.Handler):
    """Rich swaps `sys.stderr` while it draws, so that messages appear above its lines."""

    def emit(self, record: logging.LogRecord) -> None:
        print(time.strftime("%H:%M:%S"), record.getMessage(), file=sys.stderr, flush=True)


def log_to_stderr() -> None:
    logging.basicConfig(level=logging.INFO, handlers=[_CurrentStderr()])
    logging.getLogger("bumble").setLevel(logging.CRITICAL)


def watch(collector: Collector, store: Store, done: Callable[[], bool], style: Style = "text") -> None:
    console, began_at, shown_s = Console(), time.time(), time.monotonic()

    def patches() -> list[Patch]:
        return [patch for patch in store.patches() if patch.connected or patch.heard_at >= began_at]

    def text() -> str:
        return "\n".join(status_line(store, patch) for patch in patches()) or "Waiting for a patch."

    in_place = style == "text" and console.is_terminal
    with Live(console=console, auto_refresh=False) if in_place else nullcontext() as live:
        while not done():
            collector.check()
            if live:
                live.update(Text(text()), refresh=True)
            elif style == "json":
                for patch in patches():
                    print(json.dumps(asdict(standing(store, patch))), flush=True)
            elif style == "text" and time.monotonic() - shown_s >= PLAIN_EVERY_S:
                shown_s = time.monotonic()
                print(text(), flush=True)
            time.sleep(REFRESH_S)
