from libc.stdint cimport int16_t, int32_t, int64_t

from kernels.fetal.noise cimport NoiseModel
from kernels.fetal.template cimport RANK, Template
from kernels.timeline cimport Timeline
from kernels.trellis cimport LONGEST_PATH, Peak, Step, Trellis

cdef enum:
    CHUNK_BLOCKS = 16
    KEPT_FRAMES = 80
    BUFFER_FRAMES = 240
    SPREAD_BINS = 64
    HELD_PEAKS = 512


cdef class Follower:
    cdef NoiseModel noise
    cdef Timeline timeline
    cdef Template template
    cdef Trellis trellis
    cdef int64_t scanned  # in blocks
    cdef int16_t[RANK][BUFFER_FRAMES] views
    cdef int32_t[BUFFER_FRAMES] matches
    cdef double[2][SPREAD_BINS] spread_counts
    cdef double[2] spread
    cdef Peak[HELD_PEAKS] peaks
    cdef int peak_count
    cdef double anchor  # from the template's centre to the time reported
    cdef double start, fitted_until, learnt_until
    cdef const double* taken  # beats of another heart, which this one may not use
    cdef int taken_count
    cdef Step[LONGEST_PATH] path
    cdef int length

    cdef double fit(self, const double* frames, int count, int64_t start_block) noexcept nogil
    cdef void run(self, double since) noexcept nogil
    cdef void view_block(self, int64_t block, int at) noexcept nogil
    cdef void scan_chunk(self, int blocks) noexcept nogil
    cdef void measure(self, int64_t frame, double fraction) noexcept nogil
    cdef void enter_peaks(self) noexcept nogil
    cdef void learn(self, double until) noexcept nogil
    cdef double worth(self, double since) noexcept nogil
    cdef double now(self) noexcept nogil
