from kernels.ring import Ring
from kernels.timeline import Timeline

class Canceller:
    residual: Ring
    wide_residual: Ring
    def __init__(
        self, ecg: Ring, wide: Ring, timeline: Timeline, leads: int, enabled: bool = True
    ) -> None: ...
    def advance(self) -> None: ...
