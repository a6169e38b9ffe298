"""Prints all that the monitor makes of some saved samples, exactly. It needs only numpy and the kernels."""

import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge.events import Waveform
from edge.monitor import Monitor

BLOCK_FRAMES = 250


def transcript(path: Path, best_effort: bool) -> Iterator[str]:
    with np.load(path) as saved:
        samples, rate_hz, scale = (
            saved["samples"],
            int(saved["rate_hz"]),
            float(saved["microvolts_per_count"]),
        )
    monitor = Monitor(rate_hz, samples.shape[1], microvolts_per_count=scale, best_effort=best_effort)
    monitor.waveforms = True
    events = []
    for start in range(0, len(samples), BLOCK_FRAMES):
        events += monitor.push(samples[start : start + BLOCK_FRAMES])
    for event in events + monitor.finish():
        if isinstance(event, Waveform):
            checksum = zlib.crc32(event.abdominal_uv.tobytes() + event.fetal_uv.tobytes())
            yield f"Waveform {event.time_s} {checksum}"
        else:
            yield repr(event)


def main() -> None:
    for name in sys.argv[1:]:
        for best_effort in (False, True):
            for line in transcript(Path(name), best_effort):
                print(Path(name).stem, line)


if __name__ == "__main__":
    main()
