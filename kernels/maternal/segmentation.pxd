from libc.stdint cimport int32_t, uint8_t

from kernels.maternal.shapes cimport Shape

cdef enum:
    MAX_WAVES = 3

ctypedef struct Waves:
    int count
    int[MAX_WAVES + 1] bounds
    int qrs_start, qrs_stop


cdef Waves segment(const Shape* shape, const double* weights, int start, int stop) noexcept nogil
cdef void find_intruders(
    Shape* shape, const int32_t* beat, Waves* waves, int usable, uint8_t* left_out
) noexcept nogil
