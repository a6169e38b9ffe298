from kernels.ring import Ring

UNITS_PER_DOUBLING: int
DELAY_S: int

class UterineEnvelope:
    def __init__(self, ring: Ring, leads: int, floor_units: int) -> None: ...
    def advance(self, second: int, usable_mask: int) -> int | None: ...
