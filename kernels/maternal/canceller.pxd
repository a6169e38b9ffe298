from libc.stdint cimport int64_t

from kernels.maternal.detector cimport MaternalDetector
from kernels.maternal.shapes cimport Match, ShapeBank
from kernels.ring cimport Ring
from kernels.timeline cimport HELD_MATERNAL, Timeline

ctypedef struct Cycle:
    # One beat of hers, from before its P wave to after its T wave.
    Match match
    int start, stop  # the frames of the beat that are its own, as indices around R_INDEX
    int usable
    double contrast
    bint matched
    double[8] weights


cdef class Canceller:
    cdef Ring ecg, wide
    cdef Timeline timeline
    cdef MaternalDetector detector
    cdef ShapeBank bank
    cdef bint enabled
    cdef readonly Ring residual, wide_residual
    cdef Cycle[HELD_MATERNAL] waiting
    cdef int64_t taken, copied, owned_until

    cdef run(self)
    cdef void cancel_decided(self) noexcept nogil
    cdef bint take(self, Cycle* cycle) noexcept nogil
    cdef void copy_until(self, int64_t frame) noexcept nogil
    cdef void cancel(self, Cycle* cycle) noexcept nogil
    cdef void report(self, Cycle* cycle) noexcept nogil
