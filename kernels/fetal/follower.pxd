from libc.stdint cimport int16_t, int32_t, int64_t

from kernels.fetal.noise cimport NoiseModel
from kernels.fetal.template cimport RANK, Template, Waves
from kernels.relations cimport Train
from kernels.timeline cimport HELD_BLOCKS, Timeline
from kernels.trellis cimport LONGEST_PATH, Peak, Step, Trellis

cdef enum:
    CHUNK_BLOCKS = 16
    KEPT_FRAMES = 80
    BUFFER_FRAMES = 240
    SPREAD_BINS = 64
    HELD_PEAKS = 512
    MOST_NEIGHBOURS = 3


cdef class Follower:
    cdef NoiseModel noise
    cdef Timeline timeline
    cdef Template template
    cdef Trellis trellis
    cdef int64_t scanned  # in blocks
    cdef int16_t[RANK][BUFFER_FRAMES] views
    cdef int32_t[BUFFER_FRAMES] matches
    cdef float[HELD_BLOCKS] visibility  # what a beat would give in each block, in standard deviations
    cdef double[2][SPREAD_BINS] spread_counts  # outside the mother's QRS, and inside
    cdef double[2] spread
    cdef Peak[HELD_PEAKS] peaks
    cdef int peak_count
    cdef double anchor  # from the template's centre to the time reported
    cdef double start, fitted_until, learnt_until
    cdef const Waves* neighbours[MOST_NEIGHBOURS]  # other rhythms, which are taken out of this one's view
    cdef int neighbour_count
    cdef Step[LONGEST_PATH] path
    cdef int length

    cdef void fit(self, const Train* guesses, int64_t start_block) noexcept nogil
    cdef void refit(self, int64_t start_block) noexcept nogil
    cdef void run(self, double since) noexcept nogil
    cdef void scan_chunk(self, int blocks) noexcept nogil
    cdef void find_peaks(self, int frames) noexcept nogil
    cdef void note_peak(self, int64_t frame, double fraction) noexcept nogil
    cdef void measure_spread(self) noexcept nogil
    cdef void enter_peaks(self) noexcept nogil
    cdef void learn(self, double until) noexcept nogil
    cdef double worth(self, double since) noexcept nogil
    cdef Train beats(self, double least_score) noexcept nogil
    cdef double now(self) noexcept nogil
