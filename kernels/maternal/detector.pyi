from kernels.ring import Ring
from kernels.timeline import Timeline

class MaternalDetector:
    decided: int
    def __init__(self, ecg: Ring, timeline: Timeline, leads: int) -> None: ...
    def advance(self) -> list[int]: ...
