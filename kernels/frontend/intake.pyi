from kernels.ring import Ring
from kernels.timeline import Timeline

class Intake:
    level: Ring
    def __init__(self, timeline: Timeline, rate_hz: int, leads: int) -> None: ...
