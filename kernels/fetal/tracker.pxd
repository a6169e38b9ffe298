from libc.stdint cimport int64_t

from kernels.fetal.follower cimport Follower
from kernels.fetal.noise cimport NoiseModel
from kernels.fetal.rhythm cimport Rhythm
from kernels.fetal.seeds cimport Seeder
from kernels.fetal.whitener cimport Whitener
from kernels.relations cimport Train
from kernels.timeline cimport Timeline


cdef class Tracker:
    cdef Timeline timeline
    cdef Whitener whitener
    cdef NoiseModel noise
    cdef Seeder seeder
    cdef Rhythm first, second  # `second` is None while there is only one
    cdef list machines
    cdef list spare
    cdef Follower best, trial
    cdef int64_t runs, review_due, second_sought, uncertain_until
    cdef bint second_glimpsed  # the last search found a clear one that kept step with the mother
    cdef int rhythms_made, second_pause
    cdef bint twins

    cdef run(self)
    cdef company(self, int64_t frame)
    cdef double noise_rms(self, int lane) noexcept
    cdef int fetal_peak_to_peak(self, int lane) noexcept
    cdef void declare_twins(self) noexcept
    cdef promote_second(self)
    cdef int64_t window_start(self) noexcept nogil
    cdef double since(self) noexcept nogil
    cdef list rhythms(self)
    cdef Rhythm adopt_best(self)
    cdef introduce(self, Follower follower, Rhythm stands_for)
    cdef introduce_all(self)
    cdef review(self)
    cdef bint move_clocks(self) except -1
    cdef keep_up(self, Rhythm rhythm)
    cdef Rhythm owner_of_best(self, Rhythm sought)
    cdef seek_second(self)
    cdef bint stands_out(self, double merit) noexcept nogil
    cdef adopt_second(self)
    cdef double search(self, Rhythm stands_for, int seeds, double least_seed_worth) except -1
    cdef double merit(self, Follower follower) noexcept nogil
    cdef bint is_crowded(self, Follower follower) noexcept nogil
