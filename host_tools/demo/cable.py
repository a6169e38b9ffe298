"""A null-modem cable made of two pseudo-terminals."""

import os
import select
import threading
import tty
from contextlib import suppress
from pathlib import Path
from typing import Self

READ_BYTES = 4096
CHECK_S = 0.2


class Cable:
    """Its two ports are links in `folder`, which keep their names from one plugging to the next."""

    def __init__(self, folder: Path, name: str = "cable", flow_control: bool = False) -> None:
        self._flow_control = flow_control
        self.patch_port, self.host_port = str(folder / f"{name}-patch"), str(folder / f"{name}-host")
        self._descriptors: list[int] = []
        self._threads: list[threading.Thread] = []
        self._unplugged = threading.Event()

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug(self) -> None:
        self._unplugged.clear()
        masters = []
        for port in (self.patch_port, self.host_port):
            master, slave = os.openpty()
            tty.setraw(slave)
            os.set_blocking(master, False)
            os.symlink(os.ttyname(slave), port)
            self._descriptors += [master, slave]  # while we hold the slave, either end may come and go
            masters.append(master)
        self._threads = [
            threading.Thread(target=self._relay, args=ends, daemon=True) for ends in (masters, masters[::-1])
        ]
        for thread in self._threads:
            thread.start()

    def unplug(self) -> None:
        self._unplugged.set()
        for port in (self.patch_port, self.host_port):
            Path(port).unlink(missing_ok=True)
        while self._threads:
            self._threads.pop().join()
        while self._descriptors:
            os.close(self._descriptors.pop())

    def carry(self, data: bytes) -> bytes:
        """What comes out at the far end. A faulty cable overrides this."""
        return data

    def _relay(self, source: int, sink: int) -> None:
        data = b""
        while not self._unplugged.is_set():
            with suppress(BlockingIOError):
                if not data:
                    if select.select([source], [], [], CHECK_S)[0]:
                        data = self.carry(os.read(source, READ_BYTES))
                elif select.select([], [sink], [], CHECK_S)[1]:
                    data = data[os.write(sink, data) :]
                elif not self._flow_control:
                    data = b""  # a wire does not keep what nobody reads
