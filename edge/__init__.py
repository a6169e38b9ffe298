"""The program on the board. `Monitor` and its events are also the library's entry point."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edge.monitor import Monitor

__all__ = ["Monitor"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that a command that only prints its help does not wait for numpy.
    if name == "Monitor":
        from edge.monitor import Monitor

        return Monitor
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
