from kernels.fetal.following.follower cimport Follower

cdef bint learn_second_shape(Follower follower, list others) except -1
cdef bint is_second_shape_wrong(Follower follower, list others, double since) except -1
