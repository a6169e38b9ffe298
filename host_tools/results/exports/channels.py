"""The 4 Hz trace as the channels that every format stores."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.results.ctg import Trace
from host_tools.results.ctg.series import Floats

FLAG_BITS = {
    "inferred": 1,
    "coincident": 2,
    "below_scale": 4,
    "above_scale": 8,
    "twins_coincide": 16,
    "twins_uncertain": 32,
}
LARGEST_STEP = 32767


@dataclass(frozen=True, eq=False)
class Channel:
    label: str
    column: str
    unit: str
    steps_per_unit: int
    values: Floats  # NaN is no signal

    def steps(self, length: int, missing: int) -> NDArray[np.int16]:
        """Whole steps, with `missing` where there is no signal and to make up the length."""
        steps = np.pad(
            self.values * self.steps_per_unit, (0, length - len(self.values)), constant_values=np.nan
        )
        return np.asarray(np.nan_to_num(np.rint(steps).clip(0, LARGEST_STEP), nan=missing), np.int16)


def _rate(label: str, column: str, bpm: Floats) -> Channel:
    """In hundredths, unless the fastest rate would then overflow 16 bits."""
    fastest_bpm = np.fmax.reduce(bpm, initial=0)
    steps_per_bpm = next((steps for steps in (100, 50, 20) if steps * fastest_bpm <= LARGEST_STEP), 10)
    return Channel(label, column, "bpm", steps_per_bpm, bpm)


def _flags(trace: Trace) -> Floats:
    return np.asarray(sum(bit * getattr(trace, name) for name, bit in FLAG_BITS.items()), float)


def channels(trace: Trace) -> list[Channel]:
    """The twin's come last, so that the others keep their places."""
    found = [
        _rate("FHR", "fetal_bpm", trace.fetal_bpm),
        _rate("MHR", "maternal_bpm", trace.maternal_bpm),
        Channel("UA", "uterine_level", "NU", 2, trace.uterine),
        Channel("Quality", "quality", "NU", 100, trace.quality),
        Channel("Flags", "flags", "NU", 1, _flags(trace)),
    ]
    if twin := trace.twin:
        found += [
            _rate("FHR2", "twin_bpm", twin.fetal_bpm),
            Channel("Quality2", "twin_quality", "NU", 100, twin.quality),
            Channel("Flags2", "twin_flags", "NU", 1, _flags(twin)),
        ]
    return found
