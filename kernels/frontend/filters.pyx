"""Filters from one ring to another. Each takes all that its source holds when it is advanced."""

from kernels cimport lanes
from kernels.exact cimport cos, fixed, pi, sin
from kernels.formats cimport LEVEL_LIMIT, TAP_BITS
from kernels.ring cimport LANES, RING_SPAN, SAMPLE_LIMIT

cdef enum:
    CHUNK_FRAMES = 256
    SLOW_BITS = 28

SLOW_HZ = 20
cdef double SLOW_LOW_HZ = 0.3, SLOW_HIGH_HZ = 1.0


def low_pass(double cutoff_hz, double rate_hz, int half):
    """Hamming-windowed taps with a gain of 1 at 0 Hz."""
    cdef double turn = 2 * pi() * cutoff_hz / rate_hz, gain = 0
    cdef int lag
    taps = []
    for lag in range(-half, half + 1):
        window = 0.54 + 0.46 * cos(pi() * lag / half)
        taps.append(window * (sin(turn * abs(lag)) / abs(lag) if lag else turn))
        gain += taps[lag + half]
    return [tap / gain for tap in taps]


def band_pass(double low_hz, double high_hz, double rate_hz, int half):
    return [a - b for a, b in zip(low_pass(high_hz, rate_hz, half), low_pass(low_hz, rate_hz, half))]


cdef class Fir:
    """A symmetric filter without delay: output n is centred on input n * step.

    Taps are Q18 and the accumulator int64, which leaves 15 bits of headroom for a level. Rounding
    the taps keeps their sum. The output saturates at +-2**24, or at +-2**29 for a `level`.
    """

    def __init__(self, Ring source not None, taps, int capacity, int step=1, bint level=False):
        self.half = len(taps) // 2
        if len(taps) % 2 == 0 or self.half > MAX_HALF_TAPS or not 1 <= step <= 32:
            raise ValueError(f"wanted an odd number of taps up to {2 * MAX_HALF_TAPS + 1}, and a step up to 32")
        self.source = source
        self.out = Ring(capacity)
        self.step = step
        self.limit = LEVEL_LIMIT if level else SAMPLE_LIMIT
        cdef double gain = taps[self.half]
        cdef int sides = 0
        for tap in range(self.half):
            self.taps[tap] = fixed(taps[tap], TAP_BITS)
            sides += 2 * self.taps[tap]
            gain += 2 * taps[tap]
        self.taps[self.half] = fixed(gain, TAP_BITS) - sides

    cdef void run(self) noexcept nogil:
        cdef int64_t ready = (self.source.end - self.half + self.step - 1) // self.step
        cdef int count, longest = (RING_SPAN - 2 * self.half) // self.step
        while self.out.end < ready:
            count = min(ready - self.out.end, longest)
            lanes.symmetric_fir(
                self.source.at(self.out.end * self.step - self.half), self.taps, self.half, self.step, count,
                self.limit, self.out.at(self.out.end),
            )
            self.out.advance(count)

    def advance(self):
        self.run()


cdef class Baseline:
    """A high-pass with linear phase: the input less its mean under a triangle of +-2**bits frames.

    The running sums are exact in int64 (29 + 2 * bits are used), so nothing drifts. The output
    saturates at +-2**24, and `saturations` counts the samples that did.
    """

    def __init__(self, Ring source not None, int bits, int capacity):
        if bits < 1 or (2 << bits) + CHUNK_FRAMES > source.mask:
            raise ValueError("the source ring is too short for that triangle")
        self.source = source
        self.bits = bits
        self.out = Ring(capacity)
        self.out.end = 1 - (1 << bits)

    cdef void run(self) noexcept nogil:
        cdef int count, width = 1 << self.bits
        cdef int64_t newest = self.out.end + width - 1
        while newest < self.source.end:
            count = min(self.source.end - newest, CHUNK_FRAMES)
            self.saturations += lanes.remove_baseline(
                self.source.at(newest), self.source.at(newest - width), self.source.at(newest - 2 * width),
                count, self.bits, self.sums, self.out.at(self.out.end),
            )
            self.out.advance(count)
            newest += count

    def advance(self):
        self.run()


cdef class SlowBand:
    """0.3 to 1 Hz out of a 20 Hz ring, by fourth-order Butterworth edges. It delays by about 1.3 s.

    Direct form I with Q28 coefficients and an int64 accumulator: 3 bits of headroom for a level.
    Sections saturate at +-2**29 and the output at +-2**24.
    """

    def __init__(self, Ring source not None, int capacity):
        self.source = source
        self.out = Ring(capacity)
        cdef double turn, damping, sign, gain
        for section in range(SLOW_SECTIONS):
            sign = -1 if section < 2 else 1
            turn = 2 * pi() * (SLOW_LOW_HZ if section < 2 else SLOW_HIGH_HZ) / SLOW_HZ
            damping = sin(turn) * cos(pi() * (1 + 2 * (section % 2)) / 8)
            gain = (1 - sign * cos(turn)) / 2 / (1 + damping)
            self.coefficients[section][0] = self.coefficients[section][2] = fixed(gain, SLOW_BITS)
            self.coefficients[section][1] = <int>sign * 2 * fixed(gain, SLOW_BITS)
            self.coefficients[section][3] = fixed(2 * cos(turn) / (1 + damping), SLOW_BITS)
            self.coefficients[section][4] = fixed((damping - 1) / (1 + damping), SLOW_BITS)

    cdef void run(self) noexcept nogil:
        cdef int section, lane, term
        cdef int64_t value, weighted
        cdef int32_t* past
        while self.out.end < self.source.end:
            for lane in range(LANES):
                value = self.source.at(self.out.end)[lane]
                for section in range(SLOW_SECTIONS):
                    past = self.history[section][lane]
                    weighted = value * self.coefficients[section][0] + (1 << (SLOW_BITS - 1))
                    for term in range(4):
                        weighted += <int64_t>past[term] * self.coefficients[section][term + 1]
                    past[1], past[0] = past[0], <int32_t>value
                    value = max(-LEVEL_LIMIT, min(weighted >> SLOW_BITS, LEVEL_LIMIT))
                    past[3], past[2] = past[2], <int32_t>value
                self.out.at(self.out.end)[lane] = <int32_t>max(-SAMPLE_LIMIT, min(value, SAMPLE_LIMIT))
            self.out.advance(1)

    def advance(self):
        self.run()
