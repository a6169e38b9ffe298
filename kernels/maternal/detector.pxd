from libc.stdint cimport int32_t, int64_t

from kernels.maternal.envelope cimport Candidate, Envelope
from kernels.timeline cimport HELD_MATERNAL, Timeline
from kernels.trellis cimport Trellis

cdef enum:
    SHAPE_HALF = 8
    SHAPE_FRAMES = 17


cdef class MaternalDetector:
    cdef Timeline timeline
    cdef Envelope envelope
    cdef Trellis trellis
    cdef int64_t judged
    cdef int32_t[SHAPE_FRAMES * 8] shape
    cdef double shape_weight, usual_strength, usual_sharpness, noise_strength
    cdef int64_t[HELD_MATERNAL] beats
    cdef int64_t beat_count
    cdef readonly int64_t decided

    cdef inline int64_t beat(self, int64_t index) noexcept nogil:
        return self.beats[index & (HELD_MATERNAL - 1)]

    cdef void run(self) noexcept nogil
    cdef double contrast(self) noexcept nogil
    cdef void take_stock(self) noexcept nogil
    cdef double match(self, int64_t frame, double* size, double* likeness) noexcept nogil
    cdef void learn(self, Candidate* candidate) noexcept nogil
    cdef void judge(self, int64_t index) noexcept nogil
    cdef void decide(self) noexcept nogil
