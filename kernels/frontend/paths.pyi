import numpy as np
from numpy.typing import NDArray

from kernels.frontend.mains import Mains
from kernels.ring import Ring
from kernels.timeline import Timeline

def resampling_taps(rate_hz: int) -> list[float]: ...

class FrontEnd:
    timeline: Timeline
    mains: Mains
    ecg: Ring
    wide: Ring
    slow: Ring
    saturations: int
    def __init__(self, rate_hz: int, leads: int) -> None: ...
    def push(self, samples: NDArray[np.int32]) -> None: ...
