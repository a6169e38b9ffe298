"""A patch on a serial port."""

from collections.abc import Callable

from hal.ports import DEFAULT_BAUD
from hal.reopening_port import ReopeningPort
from host_tools.errors import InputError


class SerialLink:
    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        self.name, self._baud = name, baud
        self._port: ReopeningPort | None = None

    def start(self, deliver: Callable[[bytes | None], None]) -> None:
        try:
            self._port = ReopeningPort(self.name, self._baud, deliver)
        except ValueError as error:
            raise InputError(f"{self.name}: {error}. `fetalpatch scan` lists the ports.") from error

    def send(self, data: bytes) -> None:
        if self._port:
            self._port.send(data, timeout_s=0)

    def stop(self) -> None:
        if self._port:
            self._port.stop()

    def join(self) -> None:
        if self._port:
            self._port.join()
