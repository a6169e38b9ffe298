from kernels.ring import Ring
from kernels.timeline import Timeline

class Whitener:
    out: Ring
    def __init__(self, residual: Ring, timeline: Timeline) -> None: ...
    def advance(self) -> None: ...
