from kernels.ring import Ring

class Mains:
    out: Ring
    hz: tuple[float, ...]
    def __init__(self, source: Ring, capacity: int) -> None: ...
    def advance(self) -> None: ...
