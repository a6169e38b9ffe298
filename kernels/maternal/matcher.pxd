from libc.stdint cimport int32_t, int64_t

from kernels.frontend.filters cimport Fir
from kernels.maternal.background cimport FILTER_POINTS, TEMPLATE_POINTS, Background
from kernels.maternal.envelope cimport HELD_POINTS
from kernels.relations cimport Train
from kernels.timeline cimport Timeline

cdef enum Owner:
    NOBODY = 0
    MOTHER = 1
    OTHER_HEART = 2  # a tall fetus or a machine, which must not pass for her ectopic beats

ctypedef struct Sighting:
    double frame
    double size  # against the template
    double noise  # the spread of that size around it


cdef class Matcher:
    cdef Fir band
    cdef Timeline timeline
    cdef Background background
    cdef Owner owner
    cdef int32_t[TEMPLATE_POINTS * 8] mean
    cdef double[8] weight
    cdef int32_t[FILTER_POINTS * 8] taps
    cdef int tap_bits, usable
    cdef int32_t[HELD_POINTS] sizes  # Q12
    cdef int64_t scanned, designed
    cdef Train beats
    cdef double clarity  # of its recent beats over the noise around them

    cdef double sharpness  # usual among its beats when it was found

    cdef void fit(self, const Train* guesses, int64_t start) noexcept nogil
    cdef void add(self, double frame) noexcept nogil
    cdef void accept(self, double frame, bint clean) noexcept nogil
    cdef void run(self, int64_t decided) noexcept nogil
    cdef void design(self, int usable) noexcept nogil
    cdef void scan(self) noexcept nogil
    cdef bint sights(self, int64_t point, Sighting* sighting) noexcept nogil
    cdef double crosstalk(self, Matcher other, int64_t point) noexcept nogil
    cdef double response(self, Matcher other, int lag) noexcept nogil
    cdef double size_near(self, int64_t point, int reach) noexcept nogil
    cdef double noise_around(self, int64_t point) noexcept nogil
    cdef double height(self, const int32_t* gains) noexcept nogil
    cdef double pitch_hz(self, const int32_t* gains) noexcept nogil
