"""Starts the acquisition process and talks to it as if over a port."""

import fcntl
import json
import os
import select
import subprocess
import sys
from contextlib import suppress
from typing import Any

PIPE_BYTES = 1 << 20  # half a minute of samples, so that the process never waits for the service
READ_BYTES = 1 << 16
EXIT_WAIT_S = 1.0


class PipedProcess:
    def __init__(self, command: list[str]) -> None:
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            process_group=0,  # clear of Ctrl-C: the service decides when to stop, and closes its input
        )
        assert self._process.stdin and self._process.stdout
        self._commands, self._blocks = self._process.stdin, self._process.stdout
        with suppress(OSError, AttributeError):
            fcntl.fcntl(self._blocks, fcntl.F_SETPIPE_SZ, PIPE_BYTES)

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._blocks], [], [], timeout_s)[0]:
            return b""
        if data := os.read(self._blocks.fileno(), READ_BYTES):
            return data
        raise OSError("the acquisition process has ended")

    def write(self, data: bytes, timeout_s: float) -> None:
        with suppress(BrokenPipeError):  # its last words say why, and `read` gets them
            self._commands.write(data)

    def close(self) -> None:
        self._commands.close()
        self._blocks.close()
        try:
            self._process.wait(EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


class AcquisitionProcess(PipedProcess):
    def __init__(self, request: dict[str, Any]) -> None:
        super().__init__([sys.executable, "-P", "-m", "hal.bridge.acquire", json.dumps(request)])
