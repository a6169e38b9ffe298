"""A ring of frames as the chip sent them, with a count of the conversions lost before each."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ads1298.chip import Chip

SLOTS = 1024
FRACTION_BITS = 8  # of the period in microseconds
SMOOTHING_BITS = 6
COUNTER_MASK = 0x1FFFFFFF  # MicroPython would allocate for an integer past 30 bits


class Ring:
    """`capture` may run in an interrupt: it allocates nothing, and it alone moves `head`."""

    def __init__(self, chip: "Chip", rate_hz: int) -> None:
        self._chip, self.frame_bytes = chip, chip.frame_bytes
        self._bytes = memoryview(bytearray(SLOTS * self.frame_bytes))
        self._slots = [self._bytes[n * self.frame_bytes : (n + 1) * self.frame_bytes] for n in range(SLOTS)]
        self._lost_before = array("I", [0] * SLOTS)
        self._period = (1_000_000 << FRACTION_BITS) // rate_hz
        self._running = False
        self.head = self.tail = 0
        self.lost = 0  # since the newest frame
        self.bad_frames = self.bad_status = 0

    def __len__(self) -> int:
        return (self.head - self.tail) % SLOTS

    @property
    def period_us(self) -> int:
        return self._period >> FRACTION_BITS

    def frames_in(self, microseconds: int) -> int:
        """At the rate that the chip has been seen to keep."""
        return ((microseconds << FRACTION_BITS) + self._period // 2) // self._period

    def capture(self, edges: int, elapsed_us: int, frame: "bytes | None" = None) -> None:
        """Read the newest frame, or take the one given. Since the last call, `edges` came in this time."""
        if self._running:
            by_time = self.frames_in(elapsed_us)
            if edges == 1 and by_time == 1:
                self._period += ((elapsed_us << FRACTION_BITS) - self._period) >> SMOOTHING_BITS
            # An edge that the processor missed leaves no hole in the sequence numbers.
            self.lost += (by_time if by_time > edges + edges // 16 else edges) - 1
        self._running = True
        following = (self.head + 1) % SLOTS
        if following == self.tail:
            self.lost += 1
        elif self._chip.read_frame(self._slots[self.head], frame):
            self._lost_before[self.head] = self.lost
            self.lost = 0
            self.head = following
        else:
            self.bad_status = self._slots[self.head][1]
            self.bad_frames = (self.bad_frames + 1) & COUNTER_MASK
            self.lost += 1

    def retract(self) -> None:
        """Count the frame just captured as lost. Not for use beside an interrupt."""
        if not self.lost:
            self.head = (self.head - 1) % SLOTS
            self.lost = self._lost_before[self.head] + 1

    def oldest_run(self, most: int) -> "tuple[int, int, memoryview]":
        """The loss before the oldest frames that follow without a break, their number and their bytes."""
        first = self.tail
        end = min(first + min(len(self), most), SLOTS)
        last = first + 1
        while last < end and not self._lost_before[last]:
            last += 1
        return (
            self._lost_before[first],
            last - first,
            self._bytes[first * self.frame_bytes : last * self.frame_bytes],
        )

    def release(self, frames: int) -> None:
        self.tail = (self.tail + frames) % SLOTS
