from libc.stdint cimport int16_t, int32_t, int64_t

from kernels.fetal.following.template cimport HALF
from kernels.fetal.noise cimport NoiseModel

cdef enum:
    MOST_GUESSES = 128
    STEP_HZ = 250
    BLOCK_STEPS = 5
    SHORTEST_STEPS = 88  # 170 bpm
    INTERVALS = 48  # down to 111 bpm


cdef class Scout:
    cdef NoiseModel noise
    cdef int guesses, width  # of a row, which is padded to whole vectors
    cdef int32_t[HALF + 1] taps
    cdef int16_t* waiting  # for each interval a ring of that many rows: the chains whose next beat is due then
    cdef int16_t* ratios  # a row for each step of a second
    cdef int64_t scouted, steps  # `scouted` is in blocks
    cdef double seconds
    cdef double[MOST_GUESSES] scores
    cdef double[MOST_GUESSES] powers

    cdef void run(self, int64_t start_block) noexcept nogil
    cdef void match_second(self) noexcept nogil
    cdef void scale_to_ratios(self, int pair) noexcept nogil
    cdef void extend_second(self) noexcept nogil
    cdef void score_second(self) noexcept nogil
    cdef int best(self) noexcept nogil
