from collections import deque

import numpy as np
from numpy.typing import NDArray

from kernels.fetal.judging.judge import Networks, _Observer
from kernels.records import Company, FetalBeat, LeadReport, MaternalBeat
from kernels.ring import Ring

class Core:
    ecg: Ring
    slow: Ring
    residual: Ring
    wide_residual: Ring
    final_until: int
    saturations: int
    fetal: deque[FetalBeat]
    twin: deque[FetalBeat]
    maternal: deque[MaternalBeat]
    def __init__(
        self,
        rate_hz: int,
        leads: int,
        maternal: bool = True,
        networks: Networks | None = None,
        observer: _Observer | None = None,
    ) -> None: ...
    def take(self, samples: NDArray[np.int32], start: int, lead_off: int) -> int: ...
    def skip(self, frames: int) -> int: ...
    def unbroken(self, start: int, stop: int) -> bool: ...
    def usable(self, start: int, stop: int) -> int: ...
    def leads(self, frame: int) -> list[LeadReport]: ...
    def company(self, frame: int) -> Company: ...
