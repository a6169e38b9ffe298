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

from host_tools.results.alarm_kinds import SILENCES
from host_tools.ward.collector.collector import Collector
from host_tools.ward.collector.status import Standing, line_of, standings
from host_tools.ward.store import Store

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

    def shown() -> list[Standing]:
        """Those heard in this run, and those that an earlier run left with a participant or an alarm."""
        sql = """SELECT patch FROM alarms WHERE kind NOT IN (?, ?)
                 UNION SELECT patch FROM stays WHERE discharged_at IS NULL"""
        watched = {patch for (patch,) in store.query(sql, *SILENCES)}
        patches = [p for p in store.patches() if p.connected or p.heard_at >= began_at or p.id in watched]
        return standings(store, patches)

    def text() -> str:
        return "\n".join(map(line_of, shown())) or "Waiting for a patch."

    in_place = style == "text" and console.is_terminal
    with Live(console=console, auto_refresh=False) if in_place else nullcontext() as live:
        while not done():
            collector.check()
            if live:
                live.update(Text(text()), refresh=True)
            elif style == "json":
                for standing in shown():
                    print(json.dumps(asdict(standing)), flush=True)
            elif style == "text" and time.monotonic() - shown_s >= PLAIN_EVERY_S:
                shown_s = time.monotonic()
                print(text(), flush=True)
            time.sleep(REFRESH_S)
