"""Runs main.py under MicroPython's Unix port, with the emulated chip behind `machine` and `time`.

The heap is locked during the interrupt, as it is on a Pico, so any allocation there is a MemoryError.
"""

import builtins
import json
import sys

import micropython

from hal.ads1298.emulator import EmulatedChip
from hal.ads1298.faults import Faults

TICKS_MASK = (1 << 30) - 1
TICKS_AHEAD_US = TICKS_MASK - 2_000_000  # so that they wrap while samples flow


class Ramp:
    def frame(self, index, gain):
        return b"".join([(((index - 500) * 8 + n) & 0xFFFFFF).to_bytes(3, "big") for n in range(8)]), 0


chip = EmulatedChip(Ramp(), Faults(**json.loads(sys.argv[1])))
state = {"handler": None, "interrupt": False, "selected": False}


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING = range(4)

    def __init__(self, number, mode=None, pull=None, value=None):
        self.number = number

    def value(self, level):
        if self.number == 17:
            state["selected"] = not level
        elif self.number == 21:
            chip.reset(level)

    def irq(self, handler, trigger, hard):
        assert (self.number, trigger, hard) == (20, Pin.IRQ_FALLING, True)
        state["handler"] = handler


class SPI:
    def __init__(self, bus, baudrate, polarity, phase, sck, mosi, miso):
        chip.faults.spi_hz, chip.faults.spi_mode = baudrate, 2 * polarity + phase

    def write_readinto(self, sent, received):
        if state["interrupt"]:
            micropython.heap_unlock()
        assert state["selected"] and len(sent) == len(received)
        chip.transfer(sent, received)
        assert not chip.violations, chip.violations
        if state["interrupt"]:
            micropython.heap_lock()


def sleep_ms(milliseconds):
    end_us = chip.now_us() + 1000 * milliseconds
    while chip.now_us() < end_us and chip.wait_edge(end_us - chip.now_us()):
        state["interrupt"] = True
        micropython.heap_lock()
        try:
            state["handler"](None)
        finally:
            micropython.heap_unlock()
            state["interrupt"] = False


class Machine:
    Pin, SPI = Pin, SPI

    @staticmethod
    def reset():
        sys.exit(3)


class Time:
    sleep_ms = staticmethod(sleep_ms)
    sleep_us = chip.sleep_us

    @staticmethod
    def ticks_us():
        return (chip.now_us() + TICKS_AHEAD_US) & TICKS_MASK

    @staticmethod
    def ticks_diff(later, earlier):
        return ((later - earlier + (1 << 29)) & TICKS_MASK) - (1 << 29)


def load(name, *rest):
    return {"machine": Machine, "time": Time}.get(name) or real_import(name, *rest)


real_import, builtins.__import__ = builtins.__import__, load
load("main")
