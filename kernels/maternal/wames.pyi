import numpy as np
from numpy.typing import NDArray

def estimate_wave(
    beats: NDArray[np.int32], start: int, stop: int, left_out: NDArray[np.uint8]
) -> NDArray[np.int32]: ...
