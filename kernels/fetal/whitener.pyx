"""Keeps the fetal QRS band of each lead and flattens the spectrum of its noise.

The noise is modelled as autoregressive, from stretches outside the maternal QRS; loud ones, fetal
beats among them, count for less. One filter serves all leads, so a dipole stays a dipole.
Taps are Q18 (below 2**7), sums are int64, and the output saturates at +-2**24.
"""

from libc.string cimport memcpy, memset

from kernels cimport lanes
from kernels.exact cimport clamp, fixed
from kernels.formats cimport TAP_BITS
from kernels.ring cimport CORE_HZ, LANES
from kernels.timeline cimport CLEAR, HELD_FRAMES

from kernels.frontend.filters import band_pass

cdef enum:
    PIECE_FRAMES = 20
    CHUNK_FRAMES = 512

cdef double LOW_HZ = 9, HIGH_HZ = 80
cdef double NOISE_FLOOR = 0.045  # added white noise, so that the stop bands are not raised again
cdef double MEMORY_PIECES = 300
cdef double LOUDEST_PIECE = 3  # a piece counts as at most this many times the usual noise


cdef class Whitener:
    def __init__(self, Ring residual not None, Timeline timeline not None):
        self.timeline = timeline
        self.band = Fir(residual, band_pass(LOW_HZ, HIGH_HZ, CORE_HZ, 36), HELD_FRAMES)
        self.out = Ring(HELD_FRAMES)

    cdef void run(self) noexcept nogil:
        cdef int lane, count, passes = 1 if self.out.end else 2  # at first, nothing says what is loud
        cdef int64_t start = self.learnt
        self.band.run()
        while passes:
            passes -= 1
            self.learnt = start
            while self.learnt + PIECE_FRAMES <= self.band.out.end:
                self.learn(self.learnt)
                self.learnt += PIECE_FRAMES
            if passes:
                for lane in range(LANES):
                    self.weight[lane] *= 0.1
        if self.learnt >= self.designed + CORE_HZ or not self.out.end:
            self.designed = self.learnt
            self.design()
        while self.out.end < self.band.out.end:
            count = min(self.band.out.end - self.out.end, CHUNK_FRAMES)
            lanes.fir(self.band.out.at(self.out.end - ORDER), self.taps, ORDER + 1, count, self.out.at(self.out.end))
            self.out.advance(count)

    def advance(self):
        self.run()

    cdef void learn(self, int64_t start) noexcept nogil:
        cdef int64_t[ORDER + 1][LANES] sums
        cdef const int32_t* frames = self.band.out.at(start - ORDER) + ORDER * LANES
        cdef double share, heed
        cdef double* correlation
        cdef int lag, lane, usable = self.timeline.usable_throughout(start, start + PIECE_FRAMES - 1)
        if self.timeline.at(start).zone != CLEAR or self.timeline.at(start + PIECE_FRAMES - 1).zone != CLEAR:
            return
        memset(sums, 0, sizeof(sums))
        for lag in range(ORDER + 1):
            lanes.dot(frames, frames - lag * LANES, PIECE_FRAMES, sums[lag])
        for lane in range(LANES):
            if usable >> lane & 1:
                correlation = self.correlation[lane]
                self.weight[lane] = min(self.weight[lane] + 1, MEMORY_PIECES)
                share = 1 / self.weight[lane]
                heed = share / PIECE_FRAMES
                if self.weight[lane] > 4:
                    heed *= min(1.0, LOUDEST_PIECE * PIECE_FRAMES * (correlation[0] + 16) / (sums[0][lane] + 1))
                for lag in range(ORDER + 1):
                    correlation[lag] += heed * sums[lag][lane] - share * correlation[lag]

    cdef void design(self) noexcept nogil:
        """The Levinson-Durbin recursion, on the leads' mean spectrum."""
        cdef double[ORDER + 1] taps, last, correlation
        cdef double reflection
        cdef int order, lag, lane
        for lag in range(ORDER + 1):
            correlation[lag] = 0
            for lane in range(LANES):
                correlation[lag] += 1e6 * self.correlation[lane][lag] / (self.correlation[lane][0] + 1)
        cdef double error = (1 + NOISE_FLOOR) * correlation[0] + 1
        memset(taps, 0, sizeof(taps))
        taps[0] = 1
        for order in range(1, ORDER + 1):
            reflection = 0
            for lag in range(order):
                reflection -= taps[lag] * correlation[order - lag]
            reflection = clamp(reflection / error, -0.98, 0.98)
            memcpy(last, taps, sizeof(taps))
            for lag in range(1, order + 1):
                taps[lag] += reflection * last[order - lag]
            error *= 1 - reflection * reflection
        for lag in range(ORDER + 1):
            self.taps[ORDER - lag] = fixed(taps[lag], TAP_BITS)
