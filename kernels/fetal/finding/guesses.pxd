from kernels.fetal.following.template cimport LENGTH, Waves
from kernels.fetal.noise cimport NoiseModel

cdef double[LENGTH] WAVELET

cdef void noise_axes(NoiseModel noise, double* axes) noexcept nogil
cdef void direction_of(const double* axes, int leads, int pair, double* direction) noexcept nogil
cdef Waves waves_of(NoiseModel noise, int guess) noexcept nogil
cdef Waves made_faint(NoiseModel noise, const Waves* waves) noexcept nogil
