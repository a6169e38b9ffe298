from kernels.fetal.following.follower cimport Follower

cdef bint learn_second_shape(Follower follower) except -1
cdef bint is_second_shape_wrong(Follower follower, double since) noexcept nogil
