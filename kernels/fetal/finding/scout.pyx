"""Keeps the score of every one of the `guesses`: the evidence for a steady heart of that shape, over some 30 s.

It is the sum that `lattice` takes, but on a grid of 4 ms and at usual rates only, so all guesses go in one
vector. No guess is fitted to the signal, so no score is flattered. Logs of likelihood ratios are Q8 in an
int16. Once a second each guess's greatest is moved to its score, long before anything could overflow.
"""

from libc.math cimport sqrt
from libc.stdlib cimport free
from libc.string cimport memset

from kernels cimport lanes
from kernels.exact cimport fixed
from kernels.fetal.finding.guesses cimport WAVELET, direction_of, noise_axes
from kernels.fetal.following.matching cimport VIEW_BITS, Lens, lens_for
from kernels.fetal.following.template cimport Waves
from kernels.fetal.rhythm cimport PROOF_MEMORY_S
from kernels.formats cimport LOG_BITS, TAP_BITS
from kernels.ring cimport LANES, SAMPLE_LIMIT, allocate
from kernels.timeline cimport BLOCK_FRAMES, BLOCK_HZ

cdef enum:
    ROWS = INTERVALS * SHORTEST_STEPS + (INTERVALS * (INTERVALS - 1) >> 1)
    VECTOR = 16
    SCALE_BITS = 10

cdef double VISIBILITY = 1.4  # what a beat is taken to give, in standard deviations
cdef double TALLEST_MATCH = 3.5  # in standard deviations: noise has heavy tails
cdef int16_t FLOOR = fixed(-13, LOG_BITS)  # no chain falls further behind the best, so a heart may jump
cdef double POWER_MEMORY_S = 8


cdef class Scout:
    def __cinit__(self, NoiseModel noise not None):
        self.noise, self.guesses, self.scouted = noise, 2 * noise.leads * noise.leads, -1
        self.width = (self.guesses + VECTOR - 1) // VECTOR * VECTOR
        self.waiting = <int16_t*>allocate(ROWS * self.width * sizeof(int16_t))
        self.ratios = <int16_t*>allocate(STEP_HZ * self.width * sizeof(int16_t))
        for tap in range(HALF + 1):
            self.taps[tap] = fixed(WAVELET[tap], TAP_BITS)

    def __dealloc__(self):
        free(self.waiting)
        free(self.ratios)

    cdef void run(self, int64_t start_block) noexcept nogil:
        """Takes in the whole seconds that are new. If it has fallen behind that block, it starts afresh there."""
        if self.scouted < start_block:
            self.scouted, self.seconds = max(start_block, HALF // BLOCK_FRAMES), 0
            memset(self.waiting, 0, ROWS * self.width * sizeof(int16_t))
            memset(self.scores, 0, sizeof(self.scores))
        while self.scouted + BLOCK_HZ <= self.noise.ready:
            self.seconds += 1 - self.seconds / PROOF_MEMORY_S
            self.match_second()
            self.extend_second()
            self.score_second()
            self.scouted += BLOCK_HZ

    cdef void match_second(self) noexcept nogil:
        cdef int32_t[BLOCK_STEPS * LANES] filtered
        cdef int16_t[BLOCK_STEPS] matches
        cdef double[LANES * LANES] axes
        cdef Waves waves
        cdef Lens lens
        cdef int block, pair, step
        noise_axes(self.noise, axes)
        waves.rank = 1
        for block in range(BLOCK_HZ):
            lanes.symmetric_fir(
                self.noise.signal.at((self.scouted + block) * BLOCK_FRAMES - HALF), self.taps, HALF,
                BLOCK_FRAMES // BLOCK_STEPS, BLOCK_STEPS, SAMPLE_LIMIT, filtered,
            )
            for pair in range(self.guesses // 2):
                direction_of(axes, self.noise.leads, pair, waves.directions[0])
                lens = lens_for(self.noise, &waves, self.scouted + block)
                lanes.project(filtered, lens.gains[0], lens.bits, BLOCK_STEPS, matches)
                for step in range(BLOCK_STEPS):
                    self.ratios[(block * BLOCK_STEPS + step) * self.width + 2 * pair] = matches[step]
        for pair in range(self.guesses // 2):
            self.scale_to_ratios(pair)

    cdef void scale_to_ratios(self, int pair) noexcept nogil:
        """From matches, measured against their own spread, to the evidence for a beat either way up."""
        cdef int16_t* ratio = self.ratios + 2 * pair
        cdef int32_t height, limit = fixed(VISIBILITY * TALLEST_MATCH, LOG_BITS)
        cdef int32_t cost = fixed(VISIBILITY * VISIBILITY / 2, LOG_BITS)
        cdef int64_t squares = 0
        cdef int step, _step
        for step in range(STEP_HZ):
            squares += ratio[step * self.width] * ratio[step * self.width]
        self.powers[pair] += (<double>squares / STEP_HZ - self.powers[pair]) / min(self.seconds, POWER_MEMORY_S)
        cdef int64_t gain = fixed(VISIBILITY / sqrt(self.powers[pair] + (1 << VIEW_BITS)), LOG_BITS + SCALE_BITS)
        for _step in range(STEP_HZ):
            height = max(-limit, min(<int32_t>(ratio[0] * gain >> SCALE_BITS), limit))
            ratio[0], ratio[1] = height - cost, -height - cost
            ratio += self.width

    cdef void extend_second(self) noexcept nogil:
        cdef int16_t[(INTERVALS + 2) * MOST_GUESSES] arrived
        cdef int16_t* due[INTERVALS]
        cdef int16_t* rings[INTERVALS + 1]
        cdef int interval, step
        rings[0] = self.waiting
        for interval in range(INTERVALS):
            rings[interval + 1] = rings[interval] + (SHORTEST_STEPS + interval) * self.width
            due[interval] = rings[interval] + self.steps % (SHORTEST_STEPS + interval) * self.width
        for step in range(STEP_HZ):
            lanes.extend_chains(due, INTERVALS, self.ratios + step * self.width, self.width, arrived)
            for interval in range(INTERVALS):
                due[interval] += self.width
                if due[interval] == rings[interval + 1]:
                    due[interval] = rings[interval]
        self.steps += STEP_HZ

    cdef void score_second(self) noexcept nogil:
        cdef int16_t[MOST_GUESSES] tops
        cdef int guess
        lanes.level_chains(self.waiting, ROWS, self.width, FLOOR, tops)
        for guess in range(self.guesses):
            self.scores[guess] += <double>tops[guess] / (1 << LOG_BITS) - self.scores[guess] / PROOF_MEMORY_S

    cdef int best(self) noexcept nogil:
        cdef int guess, best = 0
        for guess in range(self.guesses):
            best = guess if self.scores[guess] > self.scores[best] else best
        return best

    def advance(self):
        """Returns the best guess, and its score."""
        self.run(0)
        return self.best(), self.scores[self.best()]
