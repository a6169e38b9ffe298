from kernels.ring import Ring
from kernels.timeline import Timeline

class Envelope:
    def __init__(self, ecg: Ring, timeline: Timeline) -> None: ...
