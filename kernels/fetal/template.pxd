from libc.stdint cimport int16_t, int32_t, int64_t

from kernels.fetal.noise cimport NoiseModel
from kernels.ring cimport Ring

cdef enum:
    HALF = 20
    LENGTH = 41
    RANK = 2
    SHAPE_BITS = 12


cdef class Template:
    cdef NoiseModel noise
    cdef Ring plain
    cdef int32_t[LENGTH * 8] mean, plain_mean
    cdef double[8] weight
    cdef double beats, squared_weight
    cdef int rank, clearest
    cdef int32_t[8] peak_to_peak
    cdef double[RANK][8] directions
    cdef int32_t[RANK][LENGTH] shapes
    cdef int16_t[RANK][LENGTH] short_shapes
    cdef double[RANK] strength
    cdef double[LENGTH] plain_wave
    cdef double centre, r_offset

    cdef void clear(self) noexcept nogil
    cdef void add(self, int64_t frame, double trust) noexcept nogil
    cdef void factorise(self) noexcept nogil
    cdef void locate(self, const double* wave, const double* unmixing) noexcept nogil
    cdef void shift(self, int frames) noexcept nogil
