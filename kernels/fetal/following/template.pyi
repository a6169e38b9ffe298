from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from kernels.fetal.noise import NoiseModel
from kernels.ring import Ring

class Template:
    def __init__(self, noise: NoiseModel, unwhitened: Ring) -> None: ...
    def learn(self, frames: Iterable[int]) -> NDArray[np.float64]: ...
