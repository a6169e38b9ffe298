from libc.stdint cimport int64_t

from kernels.fetal.following.follower cimport Follower
from kernels.fetal.following.template cimport Waves
from kernels.relations cimport Steadiness, Train

cdef enum:
    PROOF_MEMORY_S = 30

ctypedef struct Standing:
    # Log odds that a rhythm is a fetus.
    double latest, recent  # the last verdict, and the mean of some 8 s
    double earned  # the most that `recent` has been; it fades slowly
    double verdicts

ctypedef struct Proof:
    # Log-likelihood ratios over some 30 s of signal that the template had not been fitted to.
    double of_heart
    double of_scatter  # of as many beats, at intervals with no memory
    double seconds


cdef class Rhythm:
    cdef Follower follower
    cdef double pace  # a running mean of its sure intervals, in frames
    cdef int doubled_in_a_row  # of its final intervals, against that pace
    cdef double passing_over_until  # the frame up to which its path may be leaving out beats of its second shape
    cdef readonly int number
    cdef Train past  # its beats that have become final
    cdef Waves clear_waves  # its template when single beats could last be seen
    cdef double clear_until, clear_interval  # the frame at which that was, and its interval then
    cdef double vanished
    cdef Proof proof
    cdef Standing standing
    cdef int64_t assessed, search_due, second_shape_due
    cdef int pause
    cdef int wandered  # the reviews at which it was clear, and far from a straight line

    cdef inline bint was_ever_clear(self) noexcept nogil:
        return self.clear_waves.rank > 0

    cdef void follow(self, double since) noexcept nogil
    cdef void note_clear(self) noexcept nogil
    cdef bint is_doubled(self, double interval) noexcept nogil
    cdef int count_doubled(self) noexcept nogil
    cdef void note_interval(self, double interval, bint sure) noexcept nogil
    cdef bint has_just_vanished(self) noexcept nogil
    cdef bint note_if_clear(self, double evidence, double since) noexcept nogil
    cdef bint goes_on_in(self, Follower follower) noexcept nogil
    cdef bint looks_like(self, Follower follower) noexcept nogil
    cdef double likeness_to_clear_waves(self, Follower follower) noexcept nogil
    cdef Train history(self, double since) noexcept nogil
    cdef Steadiness long_steadiness(self) noexcept nogil
    cdef void count_wander(self, Steadiness line) noexcept nogil
    cdef bint is_clock(self, Steadiness line) noexcept nogil


cdef void remember(Standing* standing, double verdict) noexcept nogil
