from libc.stdint cimport int16_t, int32_t

from kernels.fetal.clues cimport CLUES

cdef enum:
    UNITS = 48


cdef class Verdict:
    cdef double[CLUES] centres, scales
    cdef int16_t[(CLUES + 1) * UNITS] first
    cdef int16_t[(UNITS + 1) * UNITS] second
    cdef int16_t[(UNITS + 1) * UNITS] last

    cdef double log_odds(self, const double* clues) noexcept nogil
    cdef double network(self, const double* clues) noexcept nogil
