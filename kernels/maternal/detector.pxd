from libc.stdint cimport int64_t

from kernels.frontend.filters cimport Fir
from kernels.maternal.envelope cimport Candidate, Envelope
from kernels.maternal.matcher cimport Matcher
from kernels.maternal.search cimport MaternalSearch
from kernels.relations cimport Train
from kernels.timeline cimport HELD_MATERNAL, Timeline
from kernels.trellis cimport Trellis

ctypedef struct Detection:
    int64_t frame
    double contrast  # of her recent beats over the noise
    bint matched  # has one of her known shapes
    bint crowded  # another heart's beat lies on top of it


cdef class MaternalDetector:
    cdef Timeline timeline
    cdef Envelope envelope
    cdef Fir band
    cdef MaternalSearch search
    cdef list matchers, spare
    cdef Trellis trellis
    cdef int64_t judged_points, judged_candidates, search_due, searched, last_matched, growth_check_due, grown_until
    cdef int pause, strays
    cdef bint outgrown
    cdef double usual_strength, usual_sharpness, noise_strength, lowest_level
    cdef Detection[HELD_MATERNAL] beats
    cdef Train recent
    cdef int64_t beat_count
    cdef readonly int64_t decided

    cdef inline Detection* beat(self, int64_t index) noexcept nogil:
        return &self.beats[index & (HELD_MATERNAL - 1)]

    cdef run(self)
    cdef seek(self)
    cdef bint has_turned(self, list shapes, int64_t start) except -1
    cdef follow_growth(self)
    cdef adopt(self, list shapes)
    cdef void take_stock(self) noexcept nogil
    cdef judge(self, int64_t until)
    cdef bint is_settling(self, int64_t frame) except -1
    cdef double as_ectopic(self, int64_t index) except? -1
    cdef decide(self, int64_t scanned)
