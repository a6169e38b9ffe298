"""The Linux binding, with the emulated chip behind stand-ins for spidev's and gpiod's device objects."""

import os
import sys
from types import SimpleNamespace
from unittest.mock import create_autospec

import numpy as np
import pytest

from hal.adc import SourceError
from hal.ads1298.emulator import EmulatedChip
from hal.ads1298.faults import Faults
from hal.ads1298.registers import Settings
from hal.bridge import acquire
from hal.bridge.process import AcquisitionProcess
from hal.bridge.source import BridgeAdc
from tests.hal.ads1298.support import InlineBridge, Ramp, ramp_index, read_frames


def test_the_driver_through_spidev_and_gpiod(monkeypatch):
    gpiod = pytest.importorskip("gpiod", reason="needs the extra `board`")
    pytest.importorskip("spidev", reason="needs the extra `board`")
    from hal.ads1298 import linux

    chip, edges = EmulatedChip(Ramp(), Faults(spi_mode=0, reader_stall_at=(400,))), []

    class SpiDev:
        def open_path(self, path):
            assert path == "/dev/spidev0.0"

        def xfer2(self, sent, speed_hz, delay_us):
            chip.faults.spi_mode, chip.faults.spi_hz = self.mode, speed_hz
            chip.transfer(bytes(sent), received := bytearray(len(sent)))
            return list(received)

    def wait_edge_events(timeout):
        if edge := chip.wait_edge(round(1e6 * timeout)):
            edges[:] = [
                gpiod.EdgeEvent(gpiod.EdgeEvent.Type.FALLING_EDGE.value, 1000 * edge[1], 25, 0, edge[0])
            ]
        return bool(edge)

    lines = create_autospec(gpiod.LineRequest, instance=True)
    lines.wait_edge_events.side_effect = wait_edge_events
    lines.read_edge_events.side_effect = lambda max_events: edges
    lines.set_value.side_effect = lambda line, value: chip.reset(value.value) if line == 24 else None
    request_lines = create_autospec(gpiod.request_lines, return_value=lines)
    clock = SimpleNamespace(
        sleep=lambda s: chip.sleep_us(round(1e6 * s)), monotonic_ns=lambda: 1000 * chip.now_us()
    )
    monkeypatch.setattr(linux.spidev, "SpiDev", SpiDev)
    monkeypatch.setattr(linux.gpiod, "request_lines", request_lines)
    monkeypatch.setattr(linux, "time", clock)

    bridge = InlineBridge(linux.LinuxWiring("/dev/spidev0.0", 2_000_000, "/dev/gpiochip0", 25, 24))
    adc = BridgeAdc(lambda: bridge, Settings(), "test", 10)
    adc.start()
    blocks, numbers = read_frames(adc, 1000)
    assert np.array_equal(ramp_index(blocks), numbers) and sum(block.lost_before for block in blocks) == 50
    assert request_lines.call_args.args[1][25].edge_detection == gpiod.line.Edge.FALLING
    assert chip.violations == []


def test_absent_devices_are_explained(tmp_path):
    missing = str(tmp_path / "none")
    wiring = {"spi": missing, "spi_hz": 2_000_000, "gpio_chip": missing, "drdy_line": 25, "reset_line": 24}
    with pytest.raises(SourceError, match=r"Enable SPI|\[board\]"):
        BridgeAdc(lambda: AcquisitionProcess({"wiring": wiring}), Settings(), "test", 60).start()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's scheduler")
def test_acquisition_carries_on_without_real_time_priority(monkeypatch):
    asked = []

    def refuse(process, policy, priority):
        asked.append(policy)
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    assert acquire.ask_for_real_time() is False and asked == [os.SCHED_FIFO]
