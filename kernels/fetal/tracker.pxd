from libc.stdint cimport int64_t

from kernels.fetal.follower cimport Follower
from kernels.fetal.noise cimport NoiseModel
from kernels.fetal.seeds cimport Seeder
from kernels.fetal.whitener cimport Whitener
from kernels.timeline cimport Timeline


cdef class Tracker:
    cdef Timeline timeline
    cdef Whitener whitener
    cdef NoiseModel noise
    cdef Seeder seeder
    cdef Follower follower, rival, trial
    cdef int64_t runs, search_due
    cdef int pause
    cdef bint twins

    cdef run(self)
    cdef Follower second(self)
    cdef double search(self, int seeds, double good_enough)
    cdef double refine(self, Follower follower, const double* frames, int count) noexcept nogil
    cdef double merit(self, Follower follower) noexcept nogil
    cdef int64_t window_start(self) noexcept nogil
