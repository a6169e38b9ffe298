from libc.stdint cimport int64_t

from kernels.frontend.filters cimport Baseline, Fir, SlowBand
from kernels.frontend.intake cimport Intake
from kernels.frontend.mains cimport Mains
from kernels.ring cimport Ring
from kernels.timeline cimport Timeline


cdef class FrontEnd:
    cdef readonly Timeline timeline
    cdef readonly Mains mains
    cdef readonly Ring ecg, wide, slow
    cdef Intake intake
    cdef Fir resampler, slow_resampler
    cdef Baseline ecg_filter, wide_filter
    cdef SlowBand slow_filter

    cdef int take(
        self, const char* samples, Py_ssize_t frames, Py_ssize_t frame_stride, Py_ssize_t lead_stride, int lead_off
    ) noexcept nogil
    cdef void drop_saturated(self, int64_t start) noexcept nogil
