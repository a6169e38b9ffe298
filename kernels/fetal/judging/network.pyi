from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

def probability(log_odds: float) -> float: ...

class Network:
    def __init__(self, weights: Mapping[str, Any], names: Sequence[str]) -> None: ...
    def log_odds(self, clues: NDArray[np.float64]) -> list[list[float]]: ...
