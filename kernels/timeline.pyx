"""What the stages tell each other about the last 20 s, in blocks of 20 ms."""

from kernels.relations cimport append


cdef class Timeline:
    """Which leads were usable, where samples were lost, and where the mother's beats lie."""

    def __init__(self, int leads=0):
        """Starts with the first `leads` usable throughout, for kernels that run without a front end."""
        for index in range(HELD_BLOCKS):
            self.blocks[index].usable = (1 << leads) - 1

    cdef int usable_throughout(self, int64_t start, int64_t stop) noexcept nogil:
        cdef int usable = self.at(stop).usable
        while start < stop:
            usable &= self.at(start).usable
            start += BLOCK_FRAMES
        return usable

    cdef bint unbroken(self, int64_t start, int64_t stop) noexcept nogil:
        """Whether no loss in between could hide a beat."""
        cdef int64_t index
        for index in range(max(start, 0) // BLOCK_FRAMES, stop // BLOCK_FRAMES + 1):
            if self.block(index).lost or not self.block(index).usable:
                return False
        return True

    cdef Train maternal_beats(self, double since) noexcept nogil:
        cdef int64_t index, first = self.maternal_count
        cdef Train beats
        while first > max(0, self.maternal_count - HELD_MATERNAL) and self.mother(first - 1).frame >= since:
            first -= 1
        beats.count = 0
        for index in range(first, self.maternal_count):
            append(&beats, self.mother(index).frame)
        return beats
