from libc.stdint cimport int32_t, int64_t

from kernels.frontend.filters cimport Fir
from kernels.ring cimport Ring
from kernels.timeline cimport Timeline

cdef enum:
    POINT_FRAMES = 4  # her beats are sought in every fourth frame, which is called a point
    POINT_HZ = 125
    SPAN_POINTS = 200  # 1.6 s, which holds a beat at any rate
    HELD_SPANS = 7
    HELD_CANDIDATES = 256
    HELD_POINTS = 2048
    POINT_MASK = 2047

ctypedef struct Candidate:
    int64_t point
    double height  # in the low band
    double sharpness  # the high band over the low one
    double claim  # to be her usual beat


cdef class Envelope:
    cdef Timeline timeline
    cdef Fir low, high
    cdef Ring scaled
    cdef int64_t measured_spans, scanned, candidate_count
    cdef double[8][HELD_SPANS] lead_peaks, lead_sharp_peaks, lead_floors
    cdef double level  # the sum of the leads' usual peaks, before their gains
    cdef double narrow  # the sharpness from which a peak is marked down
    cdef int32_t[8] gains
    cdef int32_t[HELD_POINTS] low_energy, high_energy, low_sums, high_sums
    cdef int32_t[HELD_POINTS] broad  # low less a share of high, so that a fetal QRS beside hers does not hide it
    cdef Candidate[HELD_CANDIDATES] candidates

    cdef inline Candidate* candidate(self, int64_t index) noexcept nogil:
        return &self.candidates[index & (HELD_CANDIDATES - 1)]

    cdef void expect(self, double her_sharpness) noexcept nogil
    cdef double strength(self, const Candidate* candidate) noexcept nogil
    cdef double sharpness_at(self, int64_t point) noexcept nogil
    cdef double height_of(self, const double* frames, int count) noexcept nogil
    cdef void run(self) noexcept nogil
    cdef void weigh_leads(self) noexcept nogil
    cdef void extend(self) noexcept nogil
    cdef void find_candidates(self) noexcept nogil
