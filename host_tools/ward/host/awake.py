"""Keeps the computer from sleeping, since a collector that sleeps raises no alarm."""

import ctypes
import logging
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

from host_tools.wording import printable

ES_CONTINUOUS, ES_SYSTEM_REQUIRED = 0x80000000, 0x00000001
SYSTEMD_RUNS = Path("/run/systemd/system")  # the test that sd_booted(3) makes
INHIBIT = ["systemd-inhibit", "--who=fetalpatch", "--why=Collecting from fetal patches", "--mode=block"]
REMEDY = "Turn off sleep in its power settings, since no alarm is raised while it sleeps."

log = logging.getLogger(__name__)


def holders() -> list[list[str]]:
    """The commands that hold off sleep while the program after them runs, the best first."""
    if sys.platform == "darwin":
        return [["caffeinate", "-i", "-s"]]
    if SYSTEMD_RUNS.is_dir():
        # By default a closed lid overrides a lock on sleep. The lid's own lock needs a further permission.
        return [[*INHIBIT, "--what=sleep:handle-lid-switch"], [*INHIBIT, "--what=sleep"]]
    return []


def _set_execution_state(flags: int) -> bool:
    """Windows keeps it for the calling thread, and drops it when that ends."""
    return bool(vars(ctypes)["windll"].kernel32.SetThreadExecutionState(ctypes.c_uint32(flags)))


class Awake:
    """Holds from entry to exit of a `with` block, or until the process dies. Neither end waits."""

    def __init__(self) -> None:
        self._may_sleep: str | None = None
        self._holder: subprocess.Popen[bytes] | None = None
        self._lock, self._released = threading.Lock(), False
        self._is_windows = sys.platform == "win32"

    def may_sleep(self) -> str | None:
        """Why the hold has failed and what to do, if it has."""
        return self._may_sleep

    def __enter__(self) -> Self:
        if not self._is_windows:
            threading.Thread(target=self._hold, name="awake", daemon=True).start()
        elif not _set_execution_state(ES_CONTINUOUS | ES_SYSTEM_REQUIRED):
            self._fail("Windows refused")
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_windows:
            _set_execution_state(ES_CONTINUOUS)
        with self._lock:
            self._released = True
            if self._holder and self._holder.stdin:
                self._holder.stdin.close()

    def _hold(self) -> None:
        cause = "systemd is not running"
        for command in holders():
            cause = self._run(command)
        if not self._released:
            self._fail(cause)

    def _run(self, command: list[str]) -> str:
        """Returns why it ended. `cat` lasts as long as our end of its pipe, which even a kill closes."""
        with self._lock:
            if self._released:
                return ""
            try:
                holder = self._holder = subprocess.Popen(
                    [*command, "cat"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.PIPE,
                    start_new_session=True,  # no Ctrl-C reaches it, and it can ask for no password
                )
            except OSError as error:
                return f"{command[0]}: {error.strerror}"
        with suppress(OSError), holder:
            assert holder.stderr
            if complaint := " ".join(holder.stderr.read().decode(errors="replace").split()):
                return f"{command[0]}: {printable(complaint).rstrip('.')}"
        return f"{command[0]} has ended"

    def _fail(self, cause: str) -> None:
        sentence = f"The collector's computer could not be kept awake ({cause}). {REMEDY}"
        log.warning("%s", sentence)
        self._may_sleep = sentence
