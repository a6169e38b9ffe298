"""The chip's wires on Linux, through spidev and gpiod 2."""

import time

import gpiod
import spidev
from gpiod.line import Direction, Edge, Value

SPI_MODE = 1
CS_HOLD_US = 2
EDGE_QUEUE = 64


class LinuxWiring:
    """Serves as the SPI bus, the RESET pin and the DRDY pin."""

    def __init__(self, spi: str, spi_hz: int, gpio_chip: str, drdy_line: int, reset_line: int) -> None:
        self._spi_hz, self._reset_line = spi_hz, reset_line
        lines = {
            drdy_line: gpiod.LineSettings(direction=Direction.INPUT, edge_detection=Edge.FALLING),
            reset_line: gpiod.LineSettings(direction=Direction.OUTPUT, output_value=Value.ACTIVE),
        }
        self._lines = gpiod.request_lines(gpio_chip, dict(lines.items()), "fetalpatch", EDGE_QUEUE)
        self._spi = spidev.SpiDev()
        self._spi.open_path(spi)
        self._spi.mode = SPI_MODE
        self._spi.max_speed_hz = spi_hz

    def transfer(self, sent: bytes, received: bytearray | memoryview) -> None:
        received[:] = bytes(self._spi.xfer2(list(sent), self._spi_hz, CS_HOLD_US))

    def reset(self, level: int) -> None:
        self._lines.set_value(self._reset_line, Value.ACTIVE if level else Value.INACTIVE)

    def sleep_us(self, microseconds: int) -> None:
        time.sleep(microseconds / 1e6)

    def wait_edge(self, timeout_us: int) -> tuple[int, int] | None:
        if not self._lines.wait_edge_events(timeout_us / 1e6):
            return None
        newest = self._lines.read_edge_events(EDGE_QUEUE)[-1]
        return newest.line_seqno, newest.timestamp_ns // 1000

    def now_us(self) -> int:
        return time.monotonic_ns() // 1000
