"""The 4 Hz trace as the channels that every format stores."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.ctg import Trace
from host_tools.ctg.series import Floats

INFERRED_BIT, COINCIDENT_BIT = 1, 2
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


def channels(trace: Trace) -> list[Channel]:
    flags = INFERRED_BIT * trace.inferred + COINCIDENT_BIT * trace.coincident
    return [
        Channel("FHR", "fetal_bpm", "bpm", 100, trace.fetal_bpm),
        Channel("MHR", "maternal_bpm", "bpm", 100, trace.maternal_bpm),
        Channel("UA", "uterine_level", "NU", 2, trace.uterine),
        Channel("Quality", "quality", "NU", 100, trace.quality),
        Channel("Flags", "flags", "NU", 1, flags.astype(float)),
    ]
