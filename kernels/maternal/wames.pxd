from libc.stdint cimport int32_t, int64_t, uint8_t

from kernels.maternal.shapes cimport Shape

cdef enum:
    TRANSITION_HALF = 3  # waves cross-fade over 12 ms


cdef bint predict_wave(
    Shape* shape, const int32_t* beat, int64_t frame, int start, int stop, const uint8_t* left_out,
    int usable, int32_t* estimate,
) noexcept nogil
