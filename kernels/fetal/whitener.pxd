from libc.stdint cimport int32_t, int64_t

from kernels.frontend.filters cimport Fir
from kernels.ring cimport Ring
from kernels.timeline cimport Timeline

cdef enum:
    ORDER = 6


cdef class Whitener:
    cdef Timeline timeline
    cdef Fir band
    cdef readonly Ring out
    cdef double[8][ORDER + 1] correlation
    cdef double[8] weight
    cdef int32_t[ORDER + 1] taps
    cdef int64_t learnt, designed

    cdef inline double power(self, int lane) noexcept nogil:
        return self.correlation[lane][0]

    cdef void run(self) noexcept nogil
    cdef void learn(self, int64_t start) noexcept nogil
    cdef void design(self) noexcept nogil
