"""Python runs this at its start. In the acquisition process, it puts the emulator behind the devices."""

import ctypes
import os
import sys
import time
from typing import Any


class Lines:
    """In place of gpiod's request for DRDY and RESET."""

    def __init__(self) -> None:
        from hal.ads1298.emulator import EmulatedChip

        self._chip, self._began_ns = EmulatedChip(self), time.monotonic_ns()
        self._devices = ctypes.CDLL(os.environ["LD_PRELOAD"])
        self._answer = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 2, *[ctypes.c_int] * 3)(self._transfer)
        with open(os.environ["CHIP_FRAMES"], "rb") as file:
            self._frames = file.read()
        stall_at = int(os.environ["CHIP_STALL_AT"])
        self.fd = self._devices.chip_attach(self._answer, self._frames, len(self._frames), stall_at)

    def frame(self, index: int, gain: int) -> tuple[bytes, int]:
        raise AssertionError("a frame was read out of turn")

    def set_value(self, line: int, value: Any) -> None:
        self._keep_time()
        self._chip.reset(value.value)
        self._devices.chip_convert(0)

    def _transfer(self, sent_at: int, received_at: int, size: int, mode: int, speed_hz: int) -> None:
        from hal.ads1298 import registers

        chip, sent, received = self._chip, ctypes.string_at(sent_at, size), bytearray(size)
        chip.faults.spi_mode, chip.faults.spi_hz = mode, speed_hz
        self._keep_time()
        chip.transfer(sent, received)
        ctypes.memmove(received_at, bytes(received), size)
        if chip.violations:
            os._exit(os.write(2, f"the chip would ignore {chip.violations[0]}\n".encode()))
        if sent[0] in (registers.START, registers.STOP):
            self._devices.chip_convert(chip.period_ns * (sent[0] == registers.START))

    def _keep_time(self) -> None:
        self._chip.sleep_us(max((time.monotonic_ns() - self._began_ns) // 1000 - self._chip.now_us(), 0))


if "hal.bridge.acquire" in sys.orig_argv:
    import gpiod

    _ask_the_kernel = gpiod.request_lines

    def _request_lines(*arguments: Any, **options: Any) -> Any:
        """The real one is called too, so that it checks the arguments before it finds no chip."""
        try:
            return _ask_the_kernel(*arguments, **options)
        except OSError:
            return Lines()

    gpiod.request_lines = _request_lines
