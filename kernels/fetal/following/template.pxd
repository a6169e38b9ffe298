from libc.stdint cimport int16_t, int32_t, int64_t

from kernels.fetal.noise cimport NoiseModel
from kernels.ring cimport Ring
from kernels.timeline cimport OUTLINE_LENGTH

cdef enum:
    HALF = 20
    LENGTH = 41
    RANK = 2
    SHAPE_BITS = 12

ctypedef struct Waves:
    # A beat as a sum of `rank` waves, each with a direction over the leads.
    int rank
    double[RANK][8] directions
    int32_t[RANK][LENGTH] shapes
    int16_t[RANK][LENGTH] short_shapes


cdef class Template:
    cdef NoiseModel noise
    cdef Ring unwhitened
    cdef int32_t[LENGTH * 8] mean
    cdef int32_t[OUTLINE_LENGTH * 8] outline  # the mean before whitening
    cdef double[8] weight, unmixing
    cdef double beats, squared_weight
    cdef int clearest
    cdef int32_t[8] peak_to_peak
    cdef Waves waves
    cdef double[RANK] strength
    cdef double centre, r_offset

    cdef void clear(self) noexcept nogil
    cdef void add(self, int64_t frame, double trust, double memory_beats) noexcept nogil
    cdef void factorise(self) noexcept nogil
    cdef void strongest_view(self, const double* rest, double* unmixing) noexcept nogil
    cdef void find_clearest_lead(self) noexcept nogil
    cdef void locate(self, const double* wave) noexcept nogil
    cdef void shift(self, int frames) noexcept nogil
