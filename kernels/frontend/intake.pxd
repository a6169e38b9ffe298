from libc.stdint cimport int32_t, int64_t, uint8_t

from kernels.ring cimport Ring
from kernels.timeline cimport Timeline

cdef enum:
    LONGEST_HOP = 400
    HELD_HOPS = 128

cdef enum LeadCondition:
    OK = 0
    FLAT = 1
    RAILED = 2
    OFF = 3

ctypedef struct Lead:
    int32_t last_valid
    int absent_frames  # since then
    int flat_hops, settling_hops
    LeadCondition condition


cdef class Intake:
    cdef Timeline timeline
    cdef readonly Ring level
    cdef int leads, hop_length, bridged_frames, leak_bits, filled, detached
    cdef int lost_run  # frames in a row that no lead delivered
    cdef bint doubles_rate
    cdef int64_t hops
    cdef int32_t[(LONGEST_HOP + 1) * 8] counts  # the last frame of the previous hop comes first
    cdef int32_t[LONGEST_HOP * 8] steps
    cdef int64_t[8] integral
    cdef Lead[8] states
    cdef uint8_t[HELD_HOPS][8] conditions

    cdef int take(
        self, const char* samples, Py_ssize_t frames, Py_ssize_t frame_stride, Py_ssize_t lead_stride, int lead_off
    ) noexcept nogil
    cdef void close_hop(self) noexcept nogil
    cdef LeadCondition examine(self, int lane, int32_t low, int32_t high) noexcept nogil
    cdef LeadCondition mend(self, int lane) noexcept nogil
    cdef void condemn(self, int64_t hop, int lane, LeadCondition condition) noexcept nogil
    cdef void mark_lost(self) noexcept nogil
