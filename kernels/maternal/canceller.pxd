from libc.stdint cimport int64_t

from kernels.maternal.detector cimport MaternalDetector
from kernels.maternal.shapes cimport Match, ShapeBank
from kernels.ring cimport Ring
from kernels.timeline cimport HELD_MATERNAL, Timeline

ctypedef struct Tenure:
    Match match
    int start, stop  # the frames of the beat that are its own, as indices around R_INDEX
    int usable
    double contrast
    double[8] weights


cdef class Canceller:
    cdef Ring ecg, wide
    cdef Timeline timeline
    cdef MaternalDetector detector
    cdef ShapeBank bank
    cdef bint enabled
    cdef readonly Ring residual, wide_residual
    cdef Tenure[HELD_MATERNAL] waiting
    cdef int64_t taken, copied, owned_until

    cdef void run(self) noexcept nogil
    cdef bint take(self, Tenure* tenure) noexcept nogil
    cdef void copy_until(self, int64_t frame) noexcept nogil
    cdef void cancel(self, Tenure* tenure) noexcept nogil
    cdef void report(self, Tenure* tenure) noexcept nogil
