from libc.stdint cimport int64_t

from kernels.fetal.follower cimport Follower
from kernels.fetal.template cimport Waves
from kernels.relations cimport Steadiness, Train

ctypedef struct Standing:
    # Log odds that a rhythm is a fetus.
    double latest, recent  # the last verdict, and the mean of some 8 s
    double earned  # the most that `recent` has been; it fades slowly
    double verdicts


cdef class Rhythm:
    cdef Follower follower
    cdef readonly int number
    cdef Train past  # its beats that have become final
    cdef Waves portrait  # its template when it was last plain to see
    cdef double evidence, age_s  # per second, over some 20 s of final beats
    cdef double plain_until  # the last frame at which it was plain to see
    cdef Standing standing
    cdef int64_t assessed, search_due
    cdef int pause
    cdef int wandered  # the reviews at which it was plain, and far from a straight line

    cdef bint portray_if_plain(self, double merit, double since) noexcept nogil
    cdef bint goes_on_in(self, Follower follower) noexcept nogil
    cdef bint looks_like(self, Follower follower) noexcept nogil
    cdef double likeness_to_portrait(self, Follower follower) noexcept nogil
    cdef Train history(self, double since) noexcept nogil
    cdef Steadiness long_steadiness(self) noexcept nogil
    cdef void count_wander(self, Steadiness line) noexcept nogil
    cdef bint is_clock(self, Steadiness line) noexcept nogil
    cdef void grow_older(self, double seconds, double gained) noexcept nogil


cdef void remember(Standing* standing, double verdict) noexcept nogil
