"""The covariance of the noise between leads, at each moment.

It is the usual covariance plus that of the surrounding 140 ms, plus, inside a maternal QRS, what
the canceller usually leaves there. A burst is thus nulled while it lasts, in its own direction.
Products are summed exactly in int64 (55 bits at most); each 20 ms block is inverted in doubles.
"""

from libc.stdint cimport int32_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from kernels cimport lanes
from kernels.exact cimport clamp
from kernels.matrices cimport diagonal, invert
from kernels.ring cimport LANES, allocate
from kernels.timeline cimport BLOCK_FRAMES, CLEAR, MATERNAL_QRS, UNCANCELLED_QRS, Marks

cdef double USUAL_FRAMES = 40  # the usual covariance counts as this many frames
cdef double LEFTOVER_FRAMES = 25
cdef double MEMORY_BLOCKS = 400
cdef double LEFTOVER_MEMORY_BLOCKS = 100
cdef double LOUDEST_USUAL = 1.3  # a block counts as at most this many times the usual noise
cdef double RIDGE = 1e-4  # of each lead's own power: leads may be copies of each other
cdef double LEAST_POWER = 16  # a quarter of a count, squared
cdef int PRIMING_PASSES = 4  # each shrinks the trace of an artefact at the start
cdef int REFRESH_BLOCKS = 10
cdef double STEP_LOUDNESS = 10, DEEPEST_STEP = 1e-6  # in power
cdef int STEP_BLOCKS = 75  # longer than a flat lead stays in use


cdef class NoiseModel:
    def __cinit__(self):
        self.moments = <Moment*>allocate(HELD_BLOCKS * sizeof(Moment))

    def __init__(self, Ring signal not None, Timeline timeline not None, int leads):
        self.signal, self.timeline, self.leads = signal, timeline, leads
        self.frames = USUAL_FRAMES + (2 * LOCAL_HALF_BLOCKS + 1) * BLOCK_FRAMES
        self.lowered_by = 1

    def __dealloc__(self):
        free(self.moments)

    cdef void run(self) noexcept nogil:
        cdef int64_t* scatter
        cdef int64_t* expired
        cdef Py_ssize_t index
        if not self.scattered:
            self.prime()
        while (self.scattered + 1) * BLOCK_FRAMES <= self.signal.end:
            scatter = self.recent[self.scattered % 8]
            expired = self.recent[(self.scattered + 1) % 8]
            self.scatter(self.scattered, scatter)
            for index in range(self.leads * LANES):
                self.local[index] += scatter[index] - expired[index]
            self.moment(self.scattered).loudness = self.learn(self.scattered, scatter)
            self.scattered += 1
            if self.scattered > LOCAL_HALF_BLOCKS:
                self.describe(self.ready)
                self.ready += 1

    def advance(self):
        self.run()

    def precision(self, int64_t block):
        """The inverse scatter around a block, as rows."""
        return [[self.moment(block).precision[8 * row + column] for column in range(self.leads)]
                for row in range(self.leads)]

    cdef void scatter(self, int64_t block, int64_t* sums) noexcept nogil:
        cdef const int32_t* frames = self.signal.at(block * BLOCK_FRAMES)
        memset(sums, 0, sizeof(self.local))
        lanes.scatter(frames, frames, BLOCK_FRAMES, self.leads, sums)

    cdef void prime(self) noexcept nogil:
        """Learns from all that is there, so that the first blocks are judged as well as later ones."""
        cdef int64_t[64] scatter
        cdef int64_t block
        cdef int _pass
        for _pass in range(PRIMING_PASSES):
            self.usual_weight = min(self.usual_weight, 30.0)
            self.leftover_weight = 0
            for block in range(self.signal.end // BLOCK_FRAMES):
                self.scatter(block, scatter)
                self.learn(block, scatter)

    cdef double learn(self, int64_t block, const int64_t* scatter) noexcept nogil:
        """Adds a block to the usual noise or to the leftover, and returns its loudness."""
        cdef Marks marks = self.timeline.block(block)[0]
        cdef double[LANES] sums
        cdef double[64] products
        cdef double[LANES] before
        cdef double loudness = 0, share, heed
        cdef double* mean
        cdef Py_ssize_t row, lane, index
        cdef int leads = 0
        if not marks.usable:
            return 0
        memset(sums, 0, sizeof(sums))
        for index in range(self.leads * LANES):
            products[index] = scatter[index]
        for lane in range(self.leads):
            leads += marks.usable >> lane & 1
            if (marks.usable & ~self.seeded) >> lane & 1:
                self.usual[diagonal(lane)] = products[diagonal(lane)] / BLOCK_FRAMES + LEAST_POWER
                self.usual_weight = min(self.usual_weight, 20.0)
        self.seeded |= marks.usable
        if block % REFRESH_BLOCKS == 0 or marks.usable != self.usable:
            self.refresh(marks.usable)
        for row in range(self.leads):
            for lane in range(LANES):
                sums[lane] += self.usual_precision[8 * row + lane] * products[8 * row + lane]
        for lane in range(LANES):
            loudness += sums[lane]
        loudness /= leads * BLOCK_FRAMES

        if marks.zone == CLEAR:
            self.follow_step(loudness)
            self.usual_weight = min(self.usual_weight + 1, MEMORY_BLOCKS)
            mean, share, heed = self.usual, 1 / (self.usual_weight + 4), min(1.0, LOUDEST_USUAL / (loudness + 1e-9))
        elif marks.zone == MATERNAL_QRS:
            self.leftover_weight = min(self.leftover_weight + 1, LEFTOVER_MEMORY_BLOCKS)
            mean, share, heed = self.leftover, 1 / self.leftover_weight, min(1.0, 100 / (loudness + 1e-9))
        else:
            return loudness
        heed *= share / BLOCK_FRAMES
        for lane in range(self.leads):
            before[lane] = mean[diagonal(lane)]
        for index in range(self.leads * LANES):
            mean[index] += heed * products[index] - share * mean[index]
        for lane in range(self.leads):
            if not marks.usable >> lane & 1:  # a dropped lead will come back about as noisy as it left
                mean[diagonal(lane)] = max(mean[diagonal(lane)], before[lane])
        return loudness

    cdef void follow_step(self, double loudness) noexcept nogil:
        """Lowers the usual noise at once when loud noise has ended: fading, it would hide the fetus for a minute.

        The quiet may prove to be a dropout, so a step back up is followed too, but no higher than before.
        """
        cdef bint quiet = loudness < 1 / STEP_LOUDNESS, loud = loudness > STEP_LOUDNESS and self.lowered_by > 1
        cdef Py_ssize_t index
        if not (loud if self.step_loudness > self.step_blocks else quiet):
            self.step_blocks, self.step_loudness = 0, 0
        if quiet or loud:
            self.step_blocks += 1
            self.step_loudness += loudness
        if self.step_blocks < STEP_BLOCKS:
            return
        cdef double factor = clamp(self.step_loudness / STEP_BLOCKS, DEEPEST_STEP, self.lowered_by)
        for index in range(self.leads * LANES):
            self.usual[index] *= factor
        self.lowered_by = min(self.lowered_by / factor, 1 / DEEPEST_STEP)
        self.usual_weight, self.leftover_weight = min(self.usual_weight, 20.0), 0
        self.step_blocks, self.step_loudness = 0, 0
        self.refresh(self.usable)

    cdef void refresh(self, int usable) noexcept nogil:
        cdef int lane
        memcpy(self.usual_precision, self.usual, sizeof(self.usual))
        for lane in range(self.leads):
            self.usual_precision[diagonal(lane)] += RIDGE * self.usual[diagonal(lane)] + LEAST_POWER
        invert(self.usual_precision, self.leads, usable)
        self.usable = usable

    cdef void describe(self, int64_t block) noexcept nogil:
        cdef Moment* moment = self.moment(block)
        cdef Marks marks = self.timeline.block(block)[0]
        cdef double* scatter = moment.precision
        cdef double leftover = 0 if marks.zone == CLEAR else LEFTOVER_FRAMES, usual
        cdef Py_ssize_t index, lane
        if marks.zone == UNCANCELLED_QRS:
            leftover *= 4
        for index in range(self.leads * LANES):
            scatter[index] = USUAL_FRAMES * self.usual[index] + leftover * self.leftover[index] + self.local[index]
        for lane in range(self.leads):
            usual = USUAL_FRAMES * (self.usual[diagonal(lane)] + LEAST_POWER)
            scatter[diagonal(lane)] += RIDGE * scatter[diagonal(lane)] + USUAL_FRAMES * LEAST_POWER
            moment.calm[lane] = (marks.usable >> lane & 1) * usual / scatter[diagonal(lane)]
        invert(scatter, self.leads, marks.usable)
