from libc.stdint cimport int32_t, int64_t

from kernels.frontend.filters cimport Fir
from kernels.ring cimport Ring
from kernels.timeline cimport HELD_MATERNAL, Timeline
from kernels.trellis cimport Trellis

cdef enum:
    HELD_SPANS = 7
    HELD_CANDIDATES = 256
    HELD_ENVELOPE = 2048
    SHAPE_HALF = 8
    SHAPE_FRAMES = 17

ctypedef struct Candidate:
    int64_t frame
    double strength
    double sharpness  # the high band over the low one


cdef class MaternalDetector:
    cdef Timeline timeline
    cdef Fir low, high
    cdef Ring scaled
    cdef Trellis trellis
    cdef int64_t measured_spans, scanned, candidate_count, learnt, judged
    cdef double[8][HELD_SPANS] lead_peaks, lead_sharp_peaks, lead_floors
    cdef int32_t[8] gains
    cdef int32_t[HELD_ENVELOPE] low_energy, high_energy, low_envelope, high_envelope
    cdef int32_t[HELD_ENVELOPE] envelope  # the low one less half the high one: a fetal QRS beside hers does not hide it
    cdef Candidate[HELD_CANDIDATES] candidates
    cdef int32_t[SHAPE_FRAMES * 8] shape
    cdef double shape_weight, usual_strength, usual_sharpness, noise_strength
    cdef int64_t[HELD_MATERNAL] beats
    cdef int64_t beat_count
    cdef readonly int64_t decided

    cdef inline int64_t beat(self, int64_t index) noexcept nogil:
        return self.beats[index & (HELD_MATERNAL - 1)]

    cdef inline Candidate* candidate(self, int64_t index) noexcept nogil:
        return &self.candidates[index & (HELD_CANDIDATES - 1)]

    cdef void run(self) noexcept nogil
    cdef double contrast(self) noexcept nogil
    cdef void weigh_leads(self) noexcept nogil
    cdef void extend_envelope(self) noexcept nogil
    cdef void find_candidates(self) noexcept nogil
    cdef void take_stock(self) noexcept nogil
    cdef double match(self, int64_t frame, double* size, double* likeness) noexcept nogil
    cdef void learn(self, Candidate* candidate) noexcept nogil
    cdef void judge(self, int64_t index) noexcept nogil
    cdef void decide(self) noexcept nogil
