from libc.stdint cimport int64_t

from kernels.fetal.clues cimport Record
from kernels.fetal.follower cimport Follower
from kernels.fetal.tracker cimport Tracker
from kernels.fetal.verdict cimport Verdict

cdef enum:
    HELD_FINAL = 64


cdef class Judge:
    cdef Tracker tracker
    cdef Verdict verdict
    cdef double[HELD_FINAL] final
    cdef int64_t final_count, final_until, second_sought
    cdef double evidence, evidence_s, log_odds
    cdef public list clues
    cdef readonly double second_interval

    cdef run(self, int64_t until, list beats)
    cdef Record record(self, Follower follower) noexcept nogil
    cdef seek_second(self)
