"""The buffer between two kernels.

A frame is 8 int32 lanes in Q4 counts (1/16 of an ADC count), within +-(2**24 - 1). Products of two
samples thus need 48 bits, and an int64 holds the sum of 2**15 of them. Frames are addressed by
their absolute number, and frames before the first read as zero until the ring has gone round.
"""

from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

import numpy as np

UNITS_PER_COUNT = 1 << FRACTION_BITS
RATE_HZ = CORE_HZ


cdef void* allocate(size_t size) except NULL:
    cdef void* memory = calloc(1, size)
    if memory == NULL:
        raise MemoryError()
    return memory


cdef class Ring:
    """The last `capacity` frames of a stream. A copy of the start lies behind the end."""

    def __cinit__(self, int capacity):
        if capacity < RING_SPAN or capacity & (capacity - 1):
            raise ValueError(f"capacity must be a power of two of at least {RING_SPAN} frames")
        self.mask = capacity - 1
        self.frames = <int32_t*>allocate((capacity + RING_SPAN) * LANES * sizeof(int32_t))

    def __dealloc__(self):
        free(self.frames)

    cdef void mirror(self, int64_t start, int count) noexcept nogil:
        """Make both copies agree after `count` frames were written from `at(start)`."""
        cdef int64_t capacity = self.mask + 1, first = start & self.mask, last = first + count
        cdef size_t frame_bytes = LANES * sizeof(int32_t)
        if last > capacity:
            memcpy(self.frames, self.frames + capacity * LANES, (last - capacity) * frame_bytes)
        if first < RING_SPAN:
            last = min(last, <int64_t>RING_SPAN)
            memcpy(self.frames + (capacity + first) * LANES, self.at(first), (last - first) * frame_bytes)

    cdef void advance(self, int count) noexcept nogil:
        """Publish `count` frames that were written from `at(end)`."""
        self.mirror(self.end, count)
        self.end += count

    def append(self, frames):
        """Add frames x leads, saturating them."""
        cdef Py_ssize_t row
        cdef int lane
        cdef int32_t[:, :] values = np.clip(frames, -SAMPLE_LIMIT, SAMPLE_LIMIT).astype(np.int32)
        if values.shape[1] > LANES:
            raise ValueError(f"a frame has at most {LANES} leads")
        for row in range(values.shape[0]):
            for lane in range(LANES):
                self.at(self.end)[lane] = values[row, lane] if lane < values.shape[1] else 0
            self.advance(1)

    def read(self, int64_t start, int64_t stop):
        """A copy of frames `start` to `stop`, which must still be held."""
        if not self.end - self.mask - 1 <= start <= stop <= self.end:
            raise IndexError(f"frames {start} to {stop} are not in a ring that ends at {self.end}")
        copy = np.empty((stop - start, LANES), np.int32)
        cdef int32_t[:, ::1] values = copy
        cdef int64_t frame
        for frame in range(start, stop):
            memcpy(&values[frame - start, 0], self.at(frame), LANES * sizeof(int32_t))
        return copy
