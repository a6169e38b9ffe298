"""The chip's wires on a Raspberry Pi Pico."""

from time import sleep_ms, sleep_us, ticks_diff, ticks_us

import micropython
from machine import SPI, Pin

from hal.ads1298.ring import Ring

SPI_HZ = 4_000_000
CS_HOLD_US = 2
LONGEST_ELAPSED_US = 4_000_000  # any longer would need a big integer, which an interrupt cannot allocate

if hasattr(micropython, "alloc_emergency_exception_buf"):  # so that an error in the interrupt can be shown
    micropython.alloc_emergency_exception_buf(100)


class PicoSpi:
    def __init__(self, sclk: int, din: int, dout: int, cs: int) -> None:
        self._cs = Pin(cs, Pin.OUT, value=1)
        self._spi = SPI(0, SPI_HZ, polarity=0, phase=1, sck=Pin(sclk), mosi=Pin(din), miso=Pin(dout))

    def transfer(self, sent: bytes, received: "bytearray | memoryview") -> None:
        self._cs.value(0)
        self._spi.write_readinto(sent, received)
        sleep_us(CS_HOLD_US)
        self._cs.value(1)


class InterruptReader:
    """Reads each frame in a hard interrupt, which neither the garbage collector nor USB holds up."""

    def __init__(self, drdy: int) -> None:
        self._pin = Pin(drdy, Pin.IN, Pin.PULL_UP)
        self._ring: Ring | None = None
        self._edge = ticks_us()
        self._pin.irq(self._on_edge, Pin.IRQ_FALLING, hard=True)

    def watch(self, ring: "Ring | None") -> None:
        self._ring = ring

    def wait(self, frames: int, timeout_us: int) -> None:
        ring, began = self._ring, ticks_us()
        while ring is not None and len(ring) < frames:
            remaining_us = timeout_us - ticks_diff(ticks_us(), began)
            if remaining_us <= 0:
                return
            sleep_ms(1 + min((frames - len(ring)) * ring.period_us, remaining_us) // 1000)

    def lap_us(self) -> int:
        since, self._edge = self._edge, ticks_us()
        return ticks_diff(self._edge, since)

    def edge_time_us(self) -> int:
        return 0

    def _on_edge(self, _: Pin) -> None:
        if self._ring is not None:
            self._ring.capture(1, min(self.lap_us(), LONGEST_ELAPSED_US))
