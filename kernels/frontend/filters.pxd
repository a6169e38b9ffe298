from libc.stdint cimport int32_t, int64_t

from kernels.ring cimport Ring

cdef enum:
    MAX_HALF_TAPS = 64
    SLOW_SECTIONS = 4


cdef class Fir:
    cdef Ring source
    cdef readonly Ring out
    cdef int32_t[MAX_HALF_TAPS + 1] taps
    cdef int half, step
    cdef int32_t limit

    cdef void run(self) noexcept nogil


cdef class Baseline:
    cdef Ring source
    cdef readonly Ring out
    cdef int bits
    cdef int64_t[16] sums
    cdef readonly int64_t saturations

    cdef void run(self) noexcept nogil


cdef class SlowBand:
    cdef Ring source
    cdef readonly Ring out
    cdef int32_t[SLOW_SECTIONS][5] coefficients
    cdef int32_t[SLOW_SECTIONS][8][4] history

    cdef void run(self) noexcept nogil
