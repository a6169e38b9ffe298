"""The chip through Linux's own driver, `ti-ads1298`, which reports neither lead-off nor lost samples."""

import os
import re
import select
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from hal.adc import MAX_LEADS, AdcInfo, Block, SourceError

SYSFS = Path("/sys/bus/iio/devices")
DEVICES = Path("/dev")
NAMES = re.compile(r"ads129[468]r?")
ELEMENT_TYPE = "le:s24/32>>0"
BUFFER_FRAMES = 16384
BLOCKS_PER_S = 4
PATIENCE_S = 0.9


class IioAdc:
    def __init__(self, rate_hz: int, leads: int = 0, sysfs: Path = SYSFS, devices: Path = DEVICES) -> None:
        self._rate_hz, self._leads, self._sysfs, self._devices = rate_hz, leads, sysfs, devices
        self._folder = sysfs
        self._descriptor: int | None = None
        self._partial = b""

    def start(self) -> AdcInfo:
        self._folder = self._find()
        try:
            info = self._configure()
            self._descriptor = os.open(self._devices / self._folder.name, os.O_RDONLY | os.O_NONBLOCK)
            self._set("buffer/enable", 1)
        except (OSError, ValueError) as error:
            self.stop()
            raise SourceError(
                f"iio: {error}. Install the rule from `fetalpatch-edge template udev`, join the group "
                "fetalpatch, and check that nothing else uses it."
            ) from error
        self._partial = b""
        return info

    def read(self) -> Block:
        assert self._descriptor is not None
        frame_bytes, data = 4 * self._leads, self._partial
        while len(data) < frame_bytes:
            try:
                ready = select.select([self._descriptor], [], [], PATIENCE_S)[0]
                more = os.read(self._descriptor, BUFFER_FRAMES * frame_bytes) if ready else b""
            except OSError as error:
                raise SourceError(f"iio: {error}.") from error
            if not more:
                raise SourceError(
                    f"iio: no samples for {PATIENCE_S} s. Check the DRDY wire and the supplies."
                )
            data += more
        frames = len(data) // frame_bytes
        if frames >= BUFFER_FRAMES:  # only a restart, timed by the clock, can tell how many were lost
            raise SourceError("iio: the kernel's buffer overflowed, because the service was held up.")
        self._partial = data[frames * frame_bytes :]
        words = np.frombuffer(data, "<i4", frames * self._leads).reshape(frames, self._leads)
        samples = (words << 8) >> 8  # the kernel leaves the top byte zero
        return Block(samples.astype(np.int32), monotonic_s=time.monotonic())

    def stop(self) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                self._set("buffer/enable", 0)
            os.close(self._descriptor)
            self._descriptor = None

    def _find(self) -> Path:
        for folder in sorted(self._sysfs.glob("iio:device*")):
            with suppress(OSError):
                if NAMES.fullmatch((folder / "name").read_text().strip()):
                    return folder
        raise SourceError(f"iio: no ADS1298 under {self._sysfs}. Load the ti-ads1298 module and its overlay.")

    def _configure(self) -> AdcInfo:
        self._set("buffer/enable", 0)
        channels = sum((self._folder / f"scan_elements/in_voltage{n}_en").exists() for n in range(MAX_LEADS))
        self._leads = self._leads or channels
        if not 0 < self._leads <= channels:
            raise SourceError(f"iio: wanted {self._leads} leads, found {channels} channels. Lower adc.leads.")
        for channel in range(channels):
            self._set(f"scan_elements/in_voltage{channel}_en", int(channel < self._leads))
            if (found := self._get(f"scan_elements/in_voltage{channel}_type")) != ELEMENT_TYPE:
                raise SourceError(f"iio: wanted samples of type {ELEMENT_TYPE}, found {found}. Use ads1298.")
        self._set("sampling_frequency", self._rate_hz)
        if float(found := self._get("sampling_frequency")) != self._rate_hz:
            raise SourceError(f"iio: wanted {self._rate_hz} Hz, found {found}. Check the overlay's clock.")
        self._set("buffer/length", BUFFER_FRAMES)
        self._set("buffer/watermark", self._rate_hz // BLOCKS_PER_S)
        names = tuple(f"Abdomen_{lead + 1}" for lead in range(self._leads))
        microvolts_per_count = 1000 * float(self._get("in_voltage0_scale"))
        description = f"{self._get('name').upper()} on {self._folder.name}"
        return AdcInfo(self._rate_hz, names, microvolts_per_count, description, live=True)

    def _get(self, attribute: str) -> str:
        return (self._folder / attribute).read_text().strip()

    def _set(self, attribute: str, value: int) -> None:
        (self._folder / attribute).write_text(f"{value}\n")
