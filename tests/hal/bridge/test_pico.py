"""The Pico's program, as mpremote installs it, under the real interpreter. `make pico-check` runs these."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hal
from hal.ads1298.registers import Settings
from hal.bridge.process import PipedProcess
from hal.bridge.source import BridgeAdc
from host_tools.demo.cable import Cable
from tests.hal.ads1298.support import ramp_index, read_frames

HAL = Path(hal.__file__).parent


def tool(name):
    if path := shutil.which(name, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"):
        return path
    assert not os.environ.get("FETALPATCH_NO_SKIPS"), f"{name} is missing"
    pytest.skip(f"needs {name}: run make pico-check")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The manual's mpremote command, run against MicroPython's prompt at the far end of a cable."""
    micropython, mpremote, files = tool("micropython"), tool("mpremote"), tmp_path_factory.mktemp("flash")
    with Cable(tmp_path_factory.mktemp("usb")) as cable:
        port = os.open(cable.patch_port, os.O_RDWR | os.O_NOCTTY)
        board = subprocess.Popen([micropython], stdin=port, stdout=port, cwd=files)
        os.close(port)
        install = ["mip", "install", "--target", ".", HAL / "bridge/pico/package.json"]
        try:
            subprocess.run([mpremote, "connect", cable.host_port, "resume", *install], check=True)
        finally:
            board.kill()
            board.wait()
    return files


@pytest.fixture
def flash(installed, tmp_path):
    return shutil.copytree(installed, tmp_path / "flash")


def pico(flash, **faults):
    for name in ("emulator.py", "faults.py"):
        shutil.copy(HAL / "ads1298" / name, flash / "hal/ads1298")
    board = shutil.copy(Path(__file__).parent / "micropython/board.py", flash)
    command = [tool("micropython"), board, json.dumps(faults)]
    adc = BridgeAdc(lambda: PipedProcess(command), Settings(), "pico", 60)
    info = adc.start()
    adc._about["patience_s"] = 60  # the machine may be busy
    return adc, info


def test_every_file_compiles_for_the_rp2040(flash):
    sources = list(flash.rglob("*.py"))
    for source in sources:
        subprocess.run([tool("mpy-cross"), "-march=armv6m", source], check=True)
    assert len(list(flash.rglob("*.mpy"))) == len(sources) >= 8


def test_it_forwards_every_frame_and_allocates_nothing_in_the_interrupt(flash):
    adc, info = pico(flash)
    blocks, numbers = read_frames(adc, 5000)
    adc.stop()
    assert info.live and len(info.lead_names) == 8
    expected = (np.arange(len(numbers))[:, None] - 500) * 8 + np.arange(8)
    assert np.array_equal(np.vstack([block.samples for block in blocks]), expected)
    assert (numbers[-1] + 1, adc.bad_frames) == (len(numbers), 0)


def test_it_counts_losses_and_restarts_a_chip_that_hangs(flash):
    adc, _ = pico(flash, corrupt_at=[300], unseen_edge_at=[600, 601], hang_at=[2000])
    blocks, numbers = read_frames(adc, 4000)
    adc.stop()
    slip = ramp_index(blocks) - numbers
    assert not slip[numbers < 2000].any() and np.abs(slip).max() <= 1
    assert [block.lost_before for block in blocks if block.lost_before][:2] == [1, 2]
    assert (adc.bad_frames, adc.restarts) == (1, 1)


def test_an_allocation_in_the_interrupt_would_be_caught(flash):
    ring = flash / "hal/ads1298/ring.py"
    ring.write_text(
        ring.read_text().replace(
            "read_frame(self._slots[self.head],", "read_frame(self._slots[self.head][:],"
        )
    )
    adc, _ = pico(flash)
    with pytest.raises(Exception, match="has ended"):
        adc.read()
    adc.stop()
