from libc.stdint cimport int64_t

from kernels.fetal.following.follower cimport Follower

cdef enum:
    LEAST_LUMPS = 3

ctypedef struct Lump:
    int64_t frame
    double before, after  # the frames of the beats around it


cdef double shortest_hiding(Follower follower) noexcept nogil
cdef bint is_anothers(list others, double frame) except -1
cdef int find_loud_lumps(Follower follower, list others, Lump* lumps) except -1
cdef bint are_common(Follower follower, int count) noexcept nogil
cdef bint has_coupled_mother(Follower follower) noexcept nogil
cdef bint has_coupled_lumps(Follower follower) except -1
cdef int find_recurring_lump(Follower follower, list others, Lump* lumps) except -1
cdef bint has_recurring_lump(Follower follower, list others) except -1
cdef bint are_hers(Follower follower, const Lump* lumps, int count) noexcept nogil
