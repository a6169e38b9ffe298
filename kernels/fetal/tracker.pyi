from kernels.ring import Ring
from kernels.timeline import Timeline

class Tracker:
    def __init__(self, residual: Ring, timeline: Timeline, leads: int) -> None: ...
