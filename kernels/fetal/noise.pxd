from libc.stdint cimport int64_t

from kernels.ring cimport Ring
from kernels.timeline cimport HELD_BLOCKS, Timeline

cdef enum:
    LOCAL_HALF_BLOCKS = 3

ctypedef struct Moment:
    double[64] precision  # the inverse of the scatter of the noise around this block
    float[8] calm  # of each lead: 1 when silent, falling as the noise rises
    float loudness  # of this block alone, against the usual noise


cdef class NoiseModel:
    cdef Ring signal
    cdef Timeline timeline
    cdef int leads
    cdef Moment* moments
    cdef int64_t[8][64] recent
    cdef int64_t[64] local
    cdef double[64] usual, usual_precision, leftover
    cdef double usual_weight, leftover_weight, frames
    cdef double step_loudness  # summed over the `step_blocks` in a row that were far from the usual noise
    cdef double lowered_by  # the factor by which such steps have lowered it
    cdef int seeded, usable, step_blocks
    cdef int64_t scattered, ready

    cdef inline Moment* moment(self, int64_t block) noexcept nogil:
        return &self.moments[block & (HELD_BLOCKS - 1)]

    cdef inline double loudest_near(self, int64_t block) noexcept nogil:
        return max(self.moment(block - 1).loudness, self.moment(block).loudness, self.moment(block + 1).loudness)

    cdef void run(self) noexcept nogil
    cdef void scatter(self, int64_t block, int64_t* sums) noexcept nogil
    cdef void prime(self) noexcept nogil
    cdef double learn(self, int64_t block, const int64_t* scatter) noexcept nogil
    cdef void follow_step(self, double loudness) noexcept nogil
    cdef void refresh(self, int usable) noexcept nogil
    cdef void describe(self, int64_t block) noexcept nogil
