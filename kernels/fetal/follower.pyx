"""Follows one rhythm in what is left of the ECG: a template, the evidence for it at each peak, and a trellis.

Each 20 ms block is projected onto the template's directions, weighted by the noise of that moment, and
correlated with its waves. `matching` gives the number formats.
"""

from libc.math cimport fabs
from libc.string cimport memmove, memset

from kernels cimport lanes
from kernels.exact cimport clamp, nearest, vertex
from kernels.fetal.matching cimport (
    MATCH_BITS, Fit, Found, Lens, Overlap, correlate_at, evidence, fit_of, lens_for, overlap, take_out,
)
from kernels.fetal.template cimport HALF, LENGTH
from kernels.relations cimport append, train_of
from kernels.ring cimport CORE_HZ, Ring
from kernels.timeline cimport BLOCK_FRAMES, CLEAR

cdef enum:
    BIN_BITS = MATCH_BITS - 4
    PEAK_DELAY_FRAMES = 40  # from the newest frame viewed to the newest peak that can be known

cdef int SPACING_FRAMES = 9
cdef double LEAST_EVIDENCE = -7  # weaker peaks are not worth a place in the trellis
cdef double EVEN_EVIDENCE = 5  # of a peak that a neighbour explains just as well: the rhythm must decide
cdef double LEAST_OVERLAP_LOUDNESS = 1.5
cdef double SPREAD_MEMORY_BLOCKS = 500
cdef double LEAST_TRUST = 0.05
cdef double ANY_SCORE = -1e9

FETAL_COSTS = dict(
    shortest=0.14 * CORE_HZ, rare_shortest=0.225 * CORE_HZ, usual_shortest=0.33 * CORE_HZ,
    usual_longest=0.56 * CORE_HZ, rare_longest=1.3 * CORE_HZ, longest=4.0 * CORE_HZ,
    unusual_cost=7, beat_cost=-0.8, stiffness=46, jump_cost=7, return_cost=2,
    break_cost=11, first_cost=3, beam=10, inertia=0.55,
)


cdef class Follower:
    def __init__(self, NoiseModel noise not None, Ring plain not None):
        self.noise, self.timeline = noise, noise.timeline
        self.template = Template(noise, plain)
        self.trellis = Trellis(FETAL_COSTS)
        self.spread[0] = self.spread[1] = 1

    cdef double now(self) noexcept nogil:
        return self.scanned * BLOCK_FRAMES - PEAK_DELAY_FRAMES + self.anchor

    cdef void fit(self, const Train* guesses, int64_t start_block) noexcept nogil:
        """Learns a template from guessed beats, and tracks afresh from that block."""
        cdef int index, _attempt
        cdef int64_t frame, shift = 0
        for _attempt in range(2):
            self.template.clear()
            for index in range(guesses.count):
                frame = nearest(guesses.frames[index]) + shift
                if HALF <= frame < self.noise.ready * BLOCK_FRAMES - HALF:
                    self.template.add(frame, 1)
            self.template.factorise()
            shift = nearest(self.template.centre)
            if -3 < shift < 3:
                break
        self.anchor = self.template.r_offset
        self.scanned = start_block
        self.start = start_block * BLOCK_FRAMES
        memset(self.views, 0, sizeof(self.views))
        memset(self.matches, 0, sizeof(self.matches))
        memset(self.spread_counts, 0, sizeof(self.spread_counts))
        self.trellis.reset(self.start)
        self.run(self.start)
        self.fitted_until = self.learnt_until = self.now()

    cdef void refit(self, int64_t start_block) noexcept nogil:
        """Fits again from the beats of its own path, less those that share their place with another."""
        cdef Train guesses
        cdef int index
        guesses.count = 0
        for index in range(self.length):
            if not self.path[index].peak.crowded:
                append(&guesses, self.path[index].peak.time - self.anchor)
        if guesses.count >= 4:
            self.fit(&guesses, start_block)

    cdef void run(self, double since) noexcept nogil:
        """Takes in the new blocks, and leaves the best beats from `since` on in `path`."""
        if not self.template.waves.rank:
            self.scanned = self.noise.ready
            self.length = 0
            return
        while self.scanned < self.noise.ready:
            self.scan_chunk(min(self.noise.ready - self.scanned, CHUNK_BLOCKS))
        self.measure_spread()
        self.enter_peaks()
        self.length = self.trellis.best_path(since, self.now(), self.path)

    cdef void scan_chunk(self, int blocks) noexcept nogil:
        """Index KEPT_FRAMES of `views` is the first new frame; `matches` runs HALF frames behind."""
        cdef const Waves* waves = &self.template.waves
        cdef Lens lens
        cdef int64_t block
        cdef int rank, frames = blocks * BLOCK_FRAMES
        for block in range(self.scanned, self.scanned + blocks):
            lens = lens_for(self.noise, waves, block)
            self.visibility[block & (HELD_BLOCKS - 1)] = lens.expected
            for rank in range(waves.rank):
                lanes.project(
                    self.noise.signal.at(block * BLOCK_FRAMES), lens.gains[rank], lens.bits, BLOCK_FRAMES,
                    self.views[rank] + KEPT_FRAMES + (block - self.scanned) * BLOCK_FRAMES,
                )
        memset(self.matches + KEPT_FRAMES, 0, frames * sizeof(int32_t))
        for rank in range(waves.rank):
            lanes.correlate(
                self.views[rank] + KEPT_FRAMES - 2 * HALF, waves.short_shapes[rank], LENGTH, frames,
                self.matches + KEPT_FRAMES,
            )
        self.find_peaks(frames)
        for rank in range(RANK):
            memmove(self.views[rank], self.views[rank] + frames, KEPT_FRAMES * sizeof(int16_t))
        memmove(self.matches, self.matches + frames, KEPT_FRAMES * sizeof(int32_t))
        self.scanned += blocks

    cdef void find_peaks(self, int frames) noexcept nogil:
        """Notes the peaks among the new matches, and counts some of the matches towards their spread."""
        cdef int64_t origin = self.scanned * BLOCK_FRAMES - KEPT_FRAMES - HALF
        cdef int32_t* matches = self.matches
        cdef int32_t height
        cdef int index, reach
        for index in range(KEPT_FRAMES - HALF + 2, KEPT_FRAMES - HALF + frames, 5):
            if matches[index]:
                self.spread_counts[self.timeline.at(origin + index).zone != CLEAR][
                    min(abs(<int>matches[index]) >> BIN_BITS, SPREAD_BINS - 1)
                ] += 1
        for index in range(KEPT_FRAMES - HALF, KEPT_FRAMES - HALF + frames):
            height = matches[index]
            if height <= 0 or matches[index - 1] >= height or matches[index + 1] > height:
                continue
            for reach in range(2, SPACING_FRAMES + 1):
                if matches[index - reach] >= height or matches[index + reach] > height:
                    break
            else:
                if origin + index >= self.start + HALF // 2 and self.peak_count < HELD_PEAKS:
                    self.note_peak(origin + index, vertex(matches[index - 1], height, matches[index + 1]))

    cdef void note_peak(self, int64_t frame, double fraction) noexcept nogil:
        """Until it is entered, a peak's score is the margin by which it beats its neighbours' accounts."""
        cdef const Waves* waves = &self.template.waves
        cdef Overlap[MOST_NEIGHBOURS] overlaps
        cdef double margin = -ANY_SCORE
        cdef int index, shift = 0, count = 0
        cdef bint crowded = False
        if self.neighbour_count and self.noise.loudest_near(frame // BLOCK_FRAMES) > LEAST_OVERLAP_LOUDNESS:
            count = self.neighbour_count
        for index in range(count):
            overlaps[index] = overlap(self.noise, waves, self.neighbours[index], frame)
            margin = min(margin, overlaps[index].margin)
            if overlaps[index].shared and not crowded:
                crowded, shift, fraction = True, overlaps[index].shift, overlaps[index].fraction
        cdef Found found = correlate_at(self.noise, waves, frame + shift)
        for index in range(count):
            if overlaps[index].shared:
                take_out(&found, waves, self.neighbours[index], overlaps[index].lag + overlaps[index].shift - shift)
        cdef Fit fit = fit_of(self.noise, waves, frame, &found, crowded)
        if fit.seen:
            self.peaks[self.peak_count] = Peak(
                frame + shift + fraction + self.anchor, margin, fit.seen, fit.expected, fit.misfit, crowded
            )
            self.peak_count += 1

    cdef void measure_spread(self) noexcept nogil:
        """The noise is not quite white, so the matches' true spread is taken from their median size."""
        cdef double total, below, spread
        cdef double* counts
        cdef int zone, index
        for zone in range(2):
            counts, total, below = self.spread_counts[zone], 0, 0
            for index in range(SPREAD_BINS):
                total += counts[index]
            for index in range(SPREAD_BINS):
                if below + counts[index] >= total / 2:
                    break
                below += counts[index]
            spread = 1.483 * (index + (total / 2 - below) / (counts[index] + 1e-30)) / (1 << (MATCH_BITS - BIN_BITS))
            self.spread[zone] = max(spread, 0.5) if total > 30 else 1.5
            if total > 2 * SPREAD_MEMORY_BLOCKS * (0.2 if zone else 1):
                for index in range(SPREAD_BINS):
                    counts[index] *= 0.9
        self.spread[1] = max(self.spread[0], self.spread[1])

    cdef void enter_peaks(self) noexcept nogil:
        cdef double spread, score
        cdef Peak peak
        cdef int index, dimensions = self.template.waves.rank * self.noise.leads
        for index in range(self.peak_count):
            peak = self.peaks[index]
            spread = self.spread[self.timeline.at(nearest(peak.time)).zone != CLEAR]
            peak.seen /= spread
            peak.expected /= spread
            peak.misfit /= spread * spread
            score = evidence(Fit(peak.seen, peak.expected, peak.misfit), dimensions)
            peak.score = min(score, EVEN_EVIDENCE + peak.score / (spread * spread))
            if peak.score > LEAST_EVIDENCE:
                self.trellis.add(peak)
        self.peak_count = 0

    cdef void learn(self, double until) noexcept nogil:
        """Adds the path's beats up to `until` to the template, each once."""
        cdef Peak* peak
        cdef int index, shift
        cdef bint changed = False
        for index in range(self.length):
            peak = &self.path[index].peak
            if self.learnt_until < peak.time <= until and not peak.crowded:
                self.template.add(nearest(peak.time - self.anchor), clamp(0.4 + peak.score / 5, LEAST_TRUST, 1))
                self.learnt_until = peak.time + HALF
                changed = True
        if not changed:
            return
        if fabs(self.template.centre) > 3:
            shift = 1 if self.template.centre > 0 else -1
            self.template.shift(shift)
            self.anchor -= shift
        self.template.factorise()
        # R and S may be nearly as tall; hopping between them would show as a change of rate.
        self.anchor = clamp(self.template.r_offset, self.anchor - 0.03, self.anchor + 0.03)

    cdef double worth(self, double since) noexcept nogil:
        cdef double total = 0
        cdef int index
        for index in range(self.length):
            if self.path[index].peak.time >= since:
                total += self.path[index].gain
        return total

    cdef Train beats(self, double least_score) noexcept nogil:
        cdef Train train
        cdef int index
        train.count = 0
        for index in range(self.length):
            if self.path[index].peak.score > least_score:
                append(&train, self.path[index].peak.time)
        return train

    def follow(self, guesses, Follower beside=None):
        """Learns from the guessed frames. Returns the path: frame, evidence, and standard deviations seen."""
        cdef Train train = train_of(guesses)
        self.neighbour_count = beside is not None
        if beside is not None:
            self.neighbours[0] = &beside.template.waves
        self.fit(&train, 0)
        self.neighbour_count = 0
        return [
            (self.path[index].peak.time, self.path[index].peak.score, self.path[index].peak.seen)
            for index in range(self.length)
        ]
