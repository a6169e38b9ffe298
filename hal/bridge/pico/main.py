"""The Pico's program. It is installed as /main.py, so that it runs at power-on."""

import sys
import time

import machine

from hal.ads1298.chip import Chip
from hal.bridge.pico.usb import UsbHost
from hal.bridge.pico.wires import InterruptReader, PicoSpi
from hal.bridge.pump import Pump

SCLK_PIN, DIN_PIN, DOUT_PIN, CS_PIN, DRDY_PIN, RESET_PIN = 18, 19, 16, 17, 20, 21


def main() -> None:
    reset = machine.Pin(RESET_PIN, machine.Pin.OUT, value=1)
    chip = Chip(PicoSpi(SCLK_PIN, DIN_PIN, DOUT_PIN, CS_PIN), reset.value, time.sleep_us)
    Pump(chip, InterruptReader(DRDY_PIN), time.sleep_us, UsbHost(), {"clock": "arrival"}).run()


try:
    main()
except Exception as error:  # Ctrl-C is not one, so mpremote still gets its prompt
    sys.print_exception(error)
    time.sleep_ms(2000)
    machine.reset()
