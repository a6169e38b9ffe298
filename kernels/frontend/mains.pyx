"""Finds 50 or 60 Hz, follows its drift, and notches it out with three harmonics.

A 200 ms hop holds whole cycles of both, so the rotation of a hop's phasor against the last one
gives the frequency, within 2.5 Hz of nominal; a steady rotation shows that mains is there. With no
mains there is no notch. The notches are 1.5 Hz wide, with Q28 coefficients and an int64
accumulator (4 bits of headroom). Input and output are levels, and saturate at +-2**29.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from kernels cimport lanes
from kernels.exact cimport angle_of, cos, fixed, pi, sin
from kernels.formats cimport NOTCH_BITS
from kernels.ring cimport CORE_HZ, LANES

cdef double NOTCH_WIDTH_HZ = 1.5
cdef double FOUND_COHERENCE = 0.6, LOST_COHERENCE = 0.3
cdef double LEAKED_POWER = 1e-3  # one family shows this much in the other's probe, at most
cdef int MEMORY_HOPS = 20
cdef int UNDECIDED_HOPS = 20  # both families are notched until then


cdef void tune_notches(Family* family) noexcept nogil:
    cdef double damping = pi() * NOTCH_WIDTH_HZ / CORE_HZ
    cdef double turn
    cdef int harmonic
    for harmonic in range(HARMONICS):
        turn = 2 * pi() * (harmonic + 1) * family.hz / CORE_HZ
        family.coefficients[harmonic][0] = fixed(damping / (1 + damping), NOTCH_BITS)
        family.coefficients[harmonic][1] = fixed(2 * cos(turn) / (1 + damping), NOTCH_BITS)
        family.coefficients[harmonic][2] = fixed((damping - 1) / (1 + damping), NOTCH_BITS)


cdef class Mains:
    def __init__(self, Ring source not None, int capacity):
        cdef Family* family
        cdef double window, turn
        self.source = source
        self.out = Ring(capacity)
        for index in range(2):
            family = &self.families[index]
            family.nominal_hz = family.hz = 60 if index else 50
            family.present = True
            tune_notches(family)
            for frame in range(HOP_FRAMES):
                window = 0.5 - 0.5 * cos(2 * pi() * frame / HOP_FRAMES)
                turn = 2 * pi() * family.nominal_hz * frame / CORE_HZ
                family.probe[0][frame] = fixed(window * cos(turn), 22)
                family.probe[1][frame] = fixed(-window * sin(turn), 22)

    @property
    def hz(self):
        """The frequencies that are being removed."""
        return tuple([self.families[index].hz for index in range(2) if self.families[index].present])

    cdef void listen(self, Family* family) noexcept nogil:
        """Measures the last whole hop."""
        cdef int64_t[2][LANES] sums
        cdef double real, imaginary, size, coherence, weight
        cdef double best = 0, power = 0, mean_real = 0, mean_imaginary = 0
        cdef double share = 1.0 / min(max(self.hops, 1), MEMORY_HOPS)
        cdef const int32_t* hop = self.source.at(self.hops * HOP_FRAMES)
        cdef double* last
        cdef double* turn
        cdef int lane, harmonic
        memset(sums, 0, sizeof(sums))
        lanes.weigh(hop, family.probe[0], HOP_FRAMES, sums[0])
        lanes.weigh(hop, family.probe[1], HOP_FRAMES, sums[1])
        for lane in range(LANES):
            last, turn = family.phasor[lane], family.turn[lane]
            real = sums[0][lane] * last[0] + sums[1][lane] * last[1]
            imaginary = sums[1][lane] * last[0] - sums[0][lane] * last[1]
            size = sqrt(real * real + imaginary * imaginary)
            power += size
            # A lead that has gone quiet repeats its rounding error, which must not pass for mains.
            weight = 1 / size if size > 1e17 else 0
            turn[0] += share * (real * weight - turn[0])
            turn[1] += share * (imaginary * weight - turn[1])
            last[0], last[1] = sums[0][lane], sums[1][lane]
            coherence = sqrt(turn[0] * turn[0] + turn[1] * turn[1])
            best = max(best, coherence)
            weight = coherence / ((1.0001 - coherence) * (1.0001 - coherence))
            mean_real += weight * turn[0]
            mean_imaginary += weight * turn[1]
        family.power += share * (power - family.power)
        if family.power < LEAKED_POWER * self.families[family == &self.families[0]].power:
            best = 0
        if best > FOUND_COHERENCE and self.hops > 1:
            family.hz = family.nominal_hz + angle_of(mean_real, mean_imaginary) * CORE_HZ / (2 * pi() * HOP_FRAMES)
            tune_notches(family)
        if self.hops < UNDECIDED_HOPS:
            return
        if family.present:
            family.present = best > (FOUND_COHERENCE if self.hops == UNDECIDED_HOPS else LOST_COHERENCE)
        elif best > FOUND_COHERENCE:
            family.present = True
            memset(family.states, 0, sizeof(family.states))
            for harmonic in range(HARMONICS):
                memcpy(family.states[harmonic].x1, self.source.at(self.out.end - 1), LANES * sizeof(int32_t))
                memcpy(family.states[harmonic].x2, self.source.at(self.out.end - 2), LANES * sizeof(int32_t))

    cdef void run(self) noexcept nogil:
        cdef int count, index, harmonic
        cdef int32_t* frames
        cdef Family* family
        while self.out.end < self.source.end:
            count = min(self.source.end, (self.hops + 1) * HOP_FRAMES) - self.out.end
            frames = self.out.at(self.out.end)
            memcpy(frames, self.source.at(self.out.end), count * LANES * sizeof(int32_t))
            for index in range(2):
                family = &self.families[index]
                for harmonic in range(HARMONICS if family.present else 0):
                    lanes.notch(frames, count, family.coefficients[harmonic], &family.states[harmonic])
            self.out.advance(count)
            if self.out.end % HOP_FRAMES == 0:
                self.listen(&self.families[0])
                self.listen(&self.families[1])
                self.hops += 1

    def advance(self):
        self.run()
