from libc.stdint cimport int32_t, int64_t, uint8_t

from kernels.relations cimport Train

cdef enum:
    HOP_FRAMES = 100  # 200 ms: whole cycles of both mains frequencies
    BLOCK_FRAMES = 10
    BLOCK_HZ = 50
    HOP_BLOCKS = 10
    HELD_BLOCKS = 1024
    HELD_FRAMES = 8192
    HELD_MATERNAL = 128
    OUTLINE_HALF = 40  # an outline is a mean beat over 160 ms
    OUTLINE_LENGTH = 81

cdef enum Zone:
    CLEAR = 0
    MATERNAL_QRS = 1
    UNCANCELLED_QRS = 2

ctypedef struct Marks:
    uint8_t usable  # a bit per lead
    uint8_t lost  # so many frames are missing in a row that they could hide a beat
    uint8_t zone

ctypedef struct HerBeat:
    double frame  # of the R peak
    double amplitude
    double contrast  # of her recent beats over the noise
    bint matched  # has one of her known shapes


cdef class Timeline:
    cdef Marks[HELD_BLOCKS] blocks
    cdef HerBeat[HELD_MATERNAL] maternal
    cdef int64_t maternal_count
    cdef int32_t[OUTLINE_LENGTH * 8] maternal_outline  # of her usual beat

    cdef inline Marks* block(self, int64_t index) noexcept nogil:
        return &self.blocks[index & (HELD_BLOCKS - 1)]

    cdef inline Marks* at(self, int64_t frame) noexcept nogil:
        return &self.blocks[(max(frame, 0) // BLOCK_FRAMES) & (HELD_BLOCKS - 1)]

    cdef inline HerBeat* mother(self, int64_t index) noexcept nogil:
        return &self.maternal[index & (HELD_MATERNAL - 1)]

    cdef int usable_throughout(self, int64_t start, int64_t stop) noexcept nogil
    cdef bint unbroken(self, int64_t start, int64_t stop) noexcept nogil
    cdef Train maternal_beats(self, double since) noexcept nogil
