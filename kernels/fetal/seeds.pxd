from libc.stdint cimport int16_t, int32_t, int64_t

from kernels.fetal.noise cimport NoiseModel
from kernels.trellis cimport LONGEST_PATH, Trellis

cdef enum:
    WINDOW_BLOCKS = 720
    MAX_VIEWS = 16
    MAX_SPIKES = 128

ctypedef struct Seed:
    double worth
    int count
    double[LONGEST_PATH] frames


cdef class Seeder:
    cdef NoiseModel noise
    cdef Trellis trellis
    cdef int64_t first_block
    cdef int blocks, spike_count
    cdef const double* taken
    cdef int taken_count
    cdef int16_t[WINDOW_BLOCKS * 10] view
    cdef int32_t[WINDOW_BLOCKS] power
    cdef double[WINDOW_BLOCKS] damping
    cdef double[MAX_SPIKES][8] spikes, weighted_spikes
    cdef Seed[2 * MAX_VIEWS] seeds
    cdef Seed chosen
    cdef int seed_count

    cdef void sow(self, int64_t first_block) noexcept nogil
    cdef void gather_spikes(self) noexcept nogil
    cdef bint spiky_direction(self, double* unmixing) noexcept nogil
    cdef void try_view(self, const double* unmixing) noexcept nogil
    cdef Seed* best_unlike_the_last(self) noexcept nogil


cdef double locking(const double* beats, int count, const double* others, int other_count) noexcept nogil
