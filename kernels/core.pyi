import numpy as np
from numpy.typing import NDArray

from kernels.fetal.judge import Judge
from kernels.frontend.paths import FrontEnd
from kernels.maternal.canceller import Canceller

class Core:
    front: FrontEnd
    canceller: Canceller
    judge: Judge
    final_until: int
    fetal: list[tuple[float, float, float, float]]  # frame, log odds, own evidence, peak to peak
    maternal: list[tuple[float, float, float]]  # frame, peak to peak, contrast
    def __init__(self, rate_hz: int, leads: int, maternal: bool = True) -> None: ...
    def take(self, samples: NDArray[np.int32], start: int, lead_off: int) -> int: ...
    def skip(self, frames: int) -> int: ...
    def unbroken(self, start: int, stop: int) -> bool: ...
    def usable(self, start: int, stop: int) -> int: ...
    def leads(self, frame: int) -> list[tuple[int, float, int]]: ...
