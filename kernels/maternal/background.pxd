from libc.stdint cimport int32_t, int64_t

from kernels.relations cimport Train
from kernels.ring cimport Ring
from kernels.timeline cimport Timeline

cdef enum:
    ORDER = 4
    TEMPLATE_HALF = 10
    TEMPLATE_POINTS = 2 * TEMPLATE_HALF + 1
    FILTER_HALF = TEMPLATE_HALF + ORDER
    FILTER_POINTS = 2 * FILTER_HALF + 1
    PIECE_POINTS = 50


cdef class Background:
    cdef Ring band
    cdef Timeline timeline
    cdef int leads
    cdef double[ORDER + 1][8][8] lagged  # the mean of x[n][row] * x[n - lag][column]
    cdef double[8] usual_power
    cdef double pieces
    cdef int64_t learnt

    cdef void restart(self, int64_t start, int64_t stop, const Train* beats) noexcept nogil
    cdef int cut_piece(self, int64_t start, const Train* beats, int32_t* piece) noexcept nogil
    cdef void learn(self, int64_t stop, const Train* beats) noexcept nogil
    cdef double solve(self, const double* template, int usable, double* taps) noexcept nogil
