from libc.stdint cimport int32_t, int64_t

cdef enum:
    LANES = 8  # every frame has a lane per possible lead, so that loops over leads fill vectors
    RING_SPAN = 640  # this many frames from any frame on are contiguous
    FRACTION_BITS = 4
    SAMPLE_LIMIT = 16777215  # 2**24 - 1
    CORE_HZ = 500


cdef class Ring:
    cdef int32_t* frames
    cdef int64_t mask
    cdef readonly int64_t end

    cdef inline int32_t* at(self, int64_t frame) noexcept nogil:
        return self.frames + (frame & self.mask) * LANES

    cdef void mirror(self, int64_t start, int count) noexcept nogil
    cdef void advance(self, int count) noexcept nogil


cdef void* allocate(size_t size) except NULL
