"""The emulated chip in real time, behind Linux's own interfaces, so that `--source ads1298` runs unchanged.

`devices.c` is preloaded in place of the kernel's side of spidev and of a GPIO line. `sitecustomize.py` joins
it to the emulator, which answers all but the reads of frames. Those come from a file, by the clock.
"""

import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hal.adc import MAX_LEADS
from hal.ads1298.chip import FRAME_HEAD_BYTES
from hal.counts import pack_counts

HERE = Path(__file__).parent
WIRING = {"spi": "/dev/null", "gpio_chip": "/dev/null"}


def linux_chip(folder: Path, samples: NDArray[np.int32], stall_at: int = -1) -> dict[str, str]:
    """The environment in which the chip converts `samples`, again and again.

    The read of frame `stall_at` is held up for 50 ms.
    """
    library, frames = folder / "devices.so", folder / "frames"
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", library, HERE / "devices.c", "-ldl"], check=True)
    counts = np.frombuffer(
        pack_counts(np.pad(samples, ((0, 0), (0, MAX_LEADS - samples.shape[1])))), np.uint8
    )
    heads = np.tile(np.frombuffer((0xC00000).to_bytes(FRAME_HEAD_BYTES), np.uint8), (len(samples), 1))
    np.hstack([heads, counts.reshape(len(samples), -1)]).tofile(frames)
    return {
        "LD_PRELOAD": str(library),
        "PYTHONPATH": str(HERE),
        "CHIP_FRAMES": str(frames),
        "CHIP_STALL_AT": str(stall_at),
    }
