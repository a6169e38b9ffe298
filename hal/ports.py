"""A serial port, or anything else that pyserial opens, with reads that sleep until there is data."""

import errno
import os
import select
import sys
import time
from contextlib import suppress

import serial

DEFAULT_BAUD = 115200
READ_BYTES = 1 << 16
UNINTERRUPTIBLE_READ_S = 1.0
BUSY_ON_WINDOWS = "PermissionError(13"  # pyserial gives no errno there


class PortBusy(OSError):
    """Another process has the port."""


class Port:
    """Failures are OSError, but for a ValueError from a name that can never work.

    One thread may read while another writes.
    """

    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        try:
            self._serial = serial.serial_for_url(name, baud, timeout=0, exclusive=True)
        except serial.SerialException as error:
            if error.errno in (errno.EAGAIN, errno.EBUSY) or BUSY_ON_WINDOWS in str(error):
                raise PortBusy("another process has the port") from error
            raise OSError(os.strerror(error.errno) if error.errno else str(error)) from error
        except (ValueError, OSError):
            raise
        except Exception as error:  # termios.error, when the device vanishes while it is being set up
            raise OSError(str(error)) from error
        self._is_socket = name.lower().startswith("socket://")
        self._limits_writes = self._is_socket or "://" not in name  # rfc2217:// refuses a limit
        # pyserial's own calls reconfigure the port for each new timeout, and fail past 1024 open files.
        self._descriptor: int | None = None
        self._interruption: int | None = None
        if sys.platform == "linux":
            with suppress(OSError):
                self._descriptor, self._interruption = self._serial.fileno(), os.eventfd(0)

    def read(self, timeout_s: float | None = None) -> bytes:
        """Whatever has arrived, or nothing when the time is up or after `interrupt`."""
        if self._descriptor is None:
            return self._read_through_pyserial(UNINTERRUPTIBLE_READ_S if timeout_s is None else timeout_s)
        if not self._ready(select.POLLIN, timeout_s):
            return b""
        with suppress(BlockingIOError):
            if not (data := os.read(self._descriptor, READ_BYTES)):
                raise OSError("the port has been unplugged")
            return data
        return b""

    def write(self, data: bytes, timeout_s: float) -> None:
        """Raises TimeoutError if the other end has not taken it all in time."""
        if self._descriptor is None:
            return self._write_through_pyserial(data, timeout_s)
        deadline = time.monotonic() + timeout_s
        while True:
            with suppress(BlockingIOError):
                data = data[os.write(self._descriptor, data) :]
            if not data:
                return
            remaining_s = deadline - time.monotonic()
            if remaining_s <= 0 or not self._ready(select.POLLOUT, remaining_s):
                raise TimeoutError("the other end of the port is not reading")

    def interrupt(self) -> None:
        """End the waiting of this and every later read or write."""
        if self._interruption is not None:
            os.eventfd_write(self._interruption, 1)

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()
        if self._interruption is not None:
            os.close(self._interruption)
            self._interruption = None

    def _read_through_pyserial(self, timeout_s: float) -> bytes:
        if self._is_socket:  # its `in_waiting` is never more than 1
            ready = select.select([self._serial], [], [], timeout_s)[0]
            return bytes(self._serial.read(READ_BYTES)) if ready else b""
        if self._serial.timeout != timeout_s:
            self._serial.timeout = timeout_s
        return bytes(self._serial.read(max(1, self._serial.in_waiting)))

    def _write_through_pyserial(self, data: bytes, timeout_s: float) -> None:
        if self._limits_writes and self._serial.write_timeout != timeout_s:
            self._serial.write_timeout = timeout_s
        try:
            self._serial.write(data)
        except serial.SerialTimeoutException as error:
            raise TimeoutError("the other end of the port is not reading") from error

    def _ready(self, event: int, timeout_s: float | None) -> bool:
        if self._descriptor is None or self._interruption is None:
            raise OSError("the port is closed")
        poll = select.poll()
        poll.register(self._descriptor, event)
        poll.register(self._interruption, select.POLLIN)
        return self._descriptor in dict(poll.poll(None if timeout_s is None else 1000 * timeout_s))
