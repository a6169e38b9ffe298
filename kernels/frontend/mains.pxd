from libc.stdint cimport int32_t, int64_t

from kernels.formats cimport NotchState
from kernels.ring cimport Ring
from kernels.timeline cimport HOP_FRAMES

cdef enum:
    HARMONICS = 4

ctypedef struct Family:
    double nominal_hz, hz, power
    bint present
    int32_t[2][HOP_FRAMES] probe  # a windowed cosine and sine
    double[8][2] phasor  # of the last hop
    double[8][2] turn  # the running mean of the unit rotation from hop to hop
    int32_t[HARMONICS][3] coefficients
    NotchState[HARMONICS] states


cdef class Mains:
    cdef Ring source
    cdef readonly Ring out
    cdef Family[2] families
    cdef int64_t hops

    cdef void run(self) noexcept nogil
    cdef void listen(self, Family* family) noexcept nogil
