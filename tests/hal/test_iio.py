import os
import re
import stat
import subprocess
from fnmatch import fnmatch

import numpy as np
import pytest

from edge.cli import run
from hal import iio
from hal.adc import SourceError
from hal.iio import IioAdc


@pytest.fixture
def tree(tmp_path):
    """A sysfs with another sensor in it too, and a pipe for the device file."""
    attributes = {"name": "ads1298", "sampling_frequency": "250", "in_voltage0_scale": "0.000047683"}
    attributes |= {f"buffer/{name}": "0" for name in ("enable", "length", "watermark")}
    for channel in range(8):
        attributes[f"scan_elements/in_voltage{channel}_en"] = "1"
        attributes[f"scan_elements/in_voltage{channel}_type"] = "le:s24/32>>0"
    for device, files in (("iio:device0", {"name": "bmp280"}), ("iio:device1", attributes)):
        for name, value in files.items():
            (path := tmp_path / "sys" / device / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{value}\n")
    os.mkfifo(tmp_path / "iio:device1")
    with open(tmp_path / "iio:device1", "r+b", buffering=0) as kernel:
        yield IioAdc(1000, 2, tmp_path / "sys", tmp_path), tmp_path / "sys/iio:device1", kernel


def test_it_configures_streams_and_extends_the_sign(tree):
    adc, folder, kernel = tree
    info = adc.start()
    assert (info.rate_hz, len(info.lead_names), info.live) == (1000, 2, True)
    assert info.microvolts_per_count == pytest.approx(0.047683)
    enabled = [int((folder / f"scan_elements/in_voltage{n}_en").read_text()) for n in range(8)]
    assert enabled == [1, 1, 0, 0, 0, 0, 0, 0] and int((folder / "buffer/enable").read_text()) == 1
    data = np.array([0x7FFFFF, 0x800000, 0xFFFFFF, 5], "<u4").tobytes()
    kernel.write(data[:11])
    assert adc.read().samples.tolist() == [[8388607, -8388608]]
    kernel.write(data[11:])
    assert adc.read().samples.tolist() == [[-1, 5]]
    adc.stop()
    adc.stop()
    assert int((folder / "buffer/enable").read_text()) == 0


def test_the_udev_rule_opens_to_the_service_all_that_it_writes(tree, capsys, monkeypatch):
    adc, folder, _ = tree
    for path in (path for path in folder.rglob("*") if path.is_file()):
        path.chmod(0o644)  # as the kernel makes them

    def set_as_a_member_of_the_group(attribute, value, write=adc._set):
        if not (folder / attribute).stat().st_mode & stat.S_IWGRP:
            raise PermissionError(13, "Permission denied")
        write(attribute, value)

    monkeypatch.setattr(adc, "_set", set_as_a_member_of_the_group)
    with pytest.raises(SourceError, match="template udev"):
        adc.start()
    run(["template", "udev"])
    rule = dict(re.findall(r'([\w{}]+)[=+]*="([^"]*)"', capsys.readouterr().out))
    assert fnmatch("ads1298", rule["ATTR{name}"]) and rule["GROUP"] == "fetalpatch"
    command = (
        rule["RUN"].replace("/sys%p", str(folder)).replace("$$", "$").replace("fetalpatch", str(os.getgid()))
    )
    subprocess.run(command, shell=True, check=True)
    adc.start()
    adc.stop()


def test_silence_and_overflow_are_errors(tree, monkeypatch):
    adc, _, kernel = tree
    monkeypatch.setattr(iio, "PATIENCE_S", 0.01)
    monkeypatch.setattr(iio, "BUFFER_FRAMES", 16)
    adc.start()
    with pytest.raises(SourceError, match="DRDY"):
        adc.read()
    kernel.write(bytes(8 * 16))
    with pytest.raises(SourceError, match="overflowed"):
        adc.read()
    adc.stop()


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("name", "other", "ti-ads1298 module"),
        ("scan_elements/in_voltage1_type", "be:s16/16>>0", "found be:s16"),
    ],
)
def test_another_device_is_refused(tree, name, value, message):
    adc, folder, _ = tree
    (folder / name).write_text(value)
    with pytest.raises(SourceError, match=message):
        adc.start()
