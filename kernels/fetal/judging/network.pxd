from libc.stdint cimport int16_t

cdef enum:
    UNITS = 48
    MOST_CLUES = 64
    MOST_MEMBERS = 4

ctypedef struct Member:
    int16_t[(MOST_CLUES + 1) * UNITS] first
    int16_t[(UNITS + 1) * UNITS] second, last


cdef class Network:
    cdef int inputs, outputs, count
    cdef double[MOST_CLUES] centres, scales
    cdef Member[MOST_MEMBERS] members

    cdef void judge(self, const double* clues, double* log_odds) noexcept nogil
