from libc.stdint cimport int32_t, int64_t

from kernels.frontend.filters cimport Fir
from kernels.maternal.envelope cimport Envelope
from kernels.maternal.matcher cimport Matcher
from kernels.relations cimport Train

cdef enum:
    MATCHERS = 3


cdef class MaternalSearch:
    cdef Envelope envelope
    cdef Fir band
    cdef list found

    cdef list run(self, int64_t start, const Train* hers)
    cdef void guess(self, int64_t start, const Train* taken, int count, double least, Train* guesses) noexcept nogil
    cdef void weed(self, Train* beats, const Train* taken, int count) noexcept nogil
    cdef double usual_sharpness(self, const Train* beats) noexcept nogil
    cdef double likeness(self, int64_t point, int64_t other, int* shift) noexcept nogil
    cdef bint is_a_wave_of(self, Matcher matcher, Matcher taller) noexcept nogil
    cdef double motherliness(self, Matcher matcher, const Train* hers) noexcept nogil
    cdef bint is_another_heart(self, Matcher matcher, Matcher mother) noexcept nogil
    cdef name_owners(self, list shapes, const Train* hers)
