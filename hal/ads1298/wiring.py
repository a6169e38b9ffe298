"""What the driver needs of a board. Only type checkers import this."""

from typing import Protocol

from hal.ads1298.ring import Ring


class Spi(Protocol):
    def transfer(self, sent: bytes, received: bytearray | memoryview) -> None:
        """One exchange in mode 1 at 4 MHz or less, with CS low throughout and for 2 us after."""


class OutputPin(Protocol):
    def __call__(self, level: int, /) -> None: ...


class Sleep(Protocol):
    def __call__(self, microseconds: int, /) -> None: ...


class EdgePin(Protocol):
    """DRDY, where an operating system queues its falling edges."""

    def wait_edge(self, timeout_us: int) -> tuple[int, int] | None:
        """Empty the queue and give the newest edge's 32-bit sequence number and time in microseconds."""

    def now_us(self) -> int: ...


class DataReady(Protocol):
    """Calls `Ring.capture` for each conversion, from a loop or from an interrupt."""

    def watch(self, ring: Ring | None) -> None:
        """Begin capturing into `ring`; with None, leave the bus alone."""

    def wait(self, frames: int, timeout_us: int) -> None:
        """Return when the ring holds this many frames or the time is up."""

    def lap_us(self) -> int:
        """The time since the last edge or the last call, whichever was later."""

    def edge_time_us(self) -> int:
        """The last edge on the host's monotonic clock, or 0 where that clock is unknown."""
