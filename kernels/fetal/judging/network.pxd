from libc.stdint cimport int16_t

cdef enum:
    UNITS = 48
    MOST_CLUES = 64


cdef class Network:
    cdef int inputs, outputs
    cdef double[MOST_CLUES] centres, scales
    cdef int16_t[(MOST_CLUES + 1) * UNITS] first
    cdef int16_t[(UNITS + 1) * UNITS] second
    cdef int16_t[(UNITS + 1) * UNITS] last

    cdef void judge(self, const double* clues, double* log_odds) noexcept nogil
