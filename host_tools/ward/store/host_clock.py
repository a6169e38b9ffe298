"""The host's time, with the sum of its clock's steps, so that two moments can be compared across one."""

import sys
import time
from contextlib import suppress
from pathlib import Path

from host_tools.ward.store.rows import Query
from host_tools.ward.wearing.records import UNKNOWN_STEP_S, HostTime

LEAST_STEP_S = 2.0
REMEMBER_EVERY_S = 1.0


def uptime_s() -> float:
    """The same in every process. It counts sleep, and nobody can set it."""
    if sys.platform == "win32":
        return time.monotonic()
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _boot() -> str:
    """Elsewhere than on Linux a restart may pass for a step, which raises a question and files nothing."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text("ascii")
    return ""


def now(query: Query) -> HostTime:
    """Use it within a transaction."""
    boot, up_s, at, stepped_s = _boot(), uptime_s(), time.time(), 0.0
    for known_boot, known_up_s, known_at, stepped_s in query("SELECT * FROM host_clock"):
        if known_boot == boot and known_up_s <= up_s:
            step_s = at - known_at - (up_s - known_up_s)
            if abs(step_s) < LEAST_STEP_S and up_s - known_up_s < REMEMBER_EVERY_S:
                return HostTime(at, stepped_s)
            stepped_s += step_s * (abs(step_s) >= LEAST_STEP_S)
        elif at < known_at - LEAST_STEP_S:  # set back across a restart, which hides by how much
            stepped_s -= UNKNOWN_STEP_S
    query(
        "REPLACE INTO host_clock (rowid, boot, uptime_s, at, stepped_s) VALUES (1, ?, ?, ?, ?)",
        *(boot, up_s, at, stepped_s),
    )
    return HostTime(at, stepped_s)
