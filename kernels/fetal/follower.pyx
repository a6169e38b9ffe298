"""Follows one guess at the fetal heart: a template, the evidence for it at each peak, and a trellis.

Each 20 ms block is projected onto the template's directions, weighted by the noise of that moment,
into Q7 standard deviations (int16, saturating at 128). Correlating with the Q12 waves needs 30 bits.
At each peak of the result, doubles give the likelihood ratio of a beat against noise with heavy tails.
"""

from libc.math cimport fabs, frexp, sqrt
from libc.string cimport memmove, memset

from kernels cimport lanes
from kernels.exact cimport clamp, log, nearest, vertex
from kernels.fetal.matrices cimport apply, inner
from kernels.fetal.template cimport HALF, LENGTH, SHAPE_BITS
from kernels.ring cimport CORE_HZ, LANES, Ring
from kernels.timeline cimport BLOCK_FRAMES, CLEAR

cdef enum:
    VIEW_BITS = 7
    MATCH_BITS = VIEW_BITS + SHAPE_BITS
    BIN_BITS = MATCH_BITS - 4
    LAG_FRAMES = 40  # from the newest frame viewed to the newest peak that can be known

cdef int SPACING_FRAMES = 9
cdef double TAIL_DEGREES = 40  # of Student's t
cdef double AMPLITUDE_SPREAD = 0.18  # from beat to beat, as a share
cdef double MOST_EVIDENCE = 17  # outvotes one jump of the rhythm, but not two
cdef double LEAST_EVIDENCE = -7  # weaker peaks are not worth a place in the trellis
cdef double SPREAD_MEMORY_BLOCKS = 500
cdef double LEAST_TRUST = 0.05
cdef int TAKEN_HALF_FRAMES = 25

FETAL_RHYTHM = dict(
    shortest=0.225 * CORE_HZ, longest=1.3 * CORE_HZ, usual_shortest=0.33 * CORE_HZ,
    usual_longest=0.56 * CORE_HZ, unusual_cost=7, beat_cost=-0.8,
    stiffness=46, jump_cost=7, return_cost=2,
    break_cost=11, first_cost=3, beam=10, inertia=0.55,
)


cdef double evidence(double seen, double expected, double misfit, int dimensions) noexcept nogil:
    """The log-likelihood ratio of a beat, from what was seen and expected in standard deviations."""
    cdef double doubt = 1 + AMPLITUDE_SPREAD * AMPLITUDE_SPREAD * expected * expected
    cdef double floor = TAIL_DEGREES + misfit
    cdef double ratio = (floor + seen * seen) / (floor + (seen - expected) * (seen - expected) / doubt)
    cdef double value = 0.5 * ((TAIL_DEGREES + dimensions) * log(ratio) - log(doubt))
    if value > MOST_EVIDENCE / 2:  # bends towards the limit, so that the better of two peaks still wins
        return MOST_EVIDENCE - MOST_EVIDENCE * MOST_EVIDENCE / (4 * value)
    return value


cdef class Follower:
    def __init__(self, NoiseModel noise not None, Ring plain not None):
        self.noise, self.timeline = noise, noise.timeline
        self.template = Template(noise, plain)
        self.trellis = Trellis(FETAL_RHYTHM)

    cdef double now(self) noexcept nogil:
        return self.scanned * BLOCK_FRAMES - LAG_FRAMES + self.anchor

    cdef double fit(self, const double* frames, int count, int64_t start_block) noexcept nogil:
        """Learns a template from guessed beats, tracks afresh from that block, and returns the path's worth."""
        cdef int index, _attempt
        cdef int64_t frame, shift = 0
        for _attempt in range(2):
            self.template.clear()
            for index in range(count):
                frame = nearest(frames[index]) + shift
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
        return self.worth(self.start)

    cdef void run(self, double since) noexcept nogil:
        """Takes in the new blocks, and leaves the best beats from `since` on in `path`."""
        if not self.template.rank:
            self.scanned = self.noise.ready
            self.length = 0
            return
        while self.scanned < self.noise.ready:
            self.scan_chunk(min(self.noise.ready - self.scanned, CHUNK_BLOCKS))
        self.enter_peaks()
        self.length = self.trellis.best_path(since, self.now(), self.path)

    cdef void view_block(self, int64_t block, int at) noexcept nogil:
        cdef double[RANK][LANES] weights
        cdef int32_t[LANES] gains
        cdef double expected = 1e-300, largest = 1e-300
        cdef int rank, lane, exponent, leads = self.noise.leads
        for rank in range(self.template.rank):
            apply(self.noise.moment(block).precision, self.template.directions[rank], leads, weights[rank])
            expected += inner(weights[rank], self.template.directions[rank], leads)
            for lane in range(leads):
                largest = max(largest, fabs(weights[rank][lane]))
        cdef double scale = sqrt(self.noise.frames / max(expected, 1e-200)) * (1 << VIEW_BITS)
        frexp(largest * scale, &exponent)
        cdef int bits = max(1, min(24 - exponent, 50))
        scale *= <int64_t>1 << bits
        for rank in range(self.template.rank):
            for lane in range(LANES):
                gains[lane] = <int32_t>clamp(weights[rank][lane] * scale, -1e9, 1e9)
            lanes.project(self.noise.signal.at(block * BLOCK_FRAMES), gains, bits, BLOCK_FRAMES, self.views[rank] + at)

    cdef void scan_chunk(self, int blocks) noexcept nogil:
        """Index KEPT_FRAMES of `views` is the first new frame; `matches` runs HALF frames behind."""
        cdef int block, rank, index, reach, frames = blocks * BLOCK_FRAMES
        cdef int32_t height
        cdef int64_t frame, origin = self.scanned * BLOCK_FRAMES - KEPT_FRAMES - HALF
        cdef int32_t* matches = self.matches
        for block in range(blocks):
            self.view_block(self.scanned + block, KEPT_FRAMES + block * BLOCK_FRAMES)
        memset(matches + KEPT_FRAMES, 0, frames * sizeof(int32_t))
        for rank in range(self.template.rank):
            lanes.correlate(
                self.views[rank] + KEPT_FRAMES - 2 * HALF, self.template.short_shapes[rank], LENGTH, frames,
                matches + KEPT_FRAMES,
            )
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
                frame = origin + index
                if frame >= self.start + HALF // 2:
                    self.measure(frame, vertex(matches[index - 1], height, matches[index + 1]))
        for rank in range(RANK):
            memmove(self.views[rank], self.views[rank] + frames, KEPT_FRAMES * sizeof(int16_t))
        memmove(matches, matches + frames, KEPT_FRAMES * sizeof(int32_t))
        self.scanned += blocks

    cdef void measure(self, int64_t frame, double fraction) noexcept nogil:
        """Notes a peak. The local noise includes the beat, so its part is taken out again (Woodbury)."""
        cdef const double* precision = self.noise.moment(frame // BLOCK_FRAMES).precision
        cdef int64_t[LANES] sums
        cdef double[RANK][LANES] found, weighted
        cdef double[LANES] steering
        cdef double[RANK][RANK] own, cross, regain
        cdef double seen = 0, expected = 0, size = 0, determinant
        cdef int row, column, lane, rank = self.template.rank, leads = self.noise.leads
        for row in range(self.taken_count):
            if fabs(self.taken[row] - frame) < TAKEN_HALF_FRAMES:
                return
        memset(own, 0, sizeof(own))
        memset(cross, 0, sizeof(cross))
        for row in range(rank):
            memset(sums, 0, sizeof(sums))
            lanes.weigh(self.noise.signal.at(frame - HALF), self.template.shapes[row], LENGTH, sums)
            for lane in range(LANES):
                found[row][lane] = sums[lane] * (1.0 / (1 << SHAPE_BITS))
            apply(precision, found[row], leads, weighted[row])
            apply(precision, self.template.directions[row], leads, steering)
            expected += inner(steering, self.template.directions[row], leads)
        for row in range(rank):
            for column in range(rank):
                own[row][column] = inner(found[row], weighted[column], leads)
                cross[row][column] = inner(self.template.directions[row], weighted[column], leads)
        determinant = max((1 - own[0][0]) * (1 - own[1][1]) - own[0][1] * own[1][0], 1e-6)
        regain[0][0], regain[1][1] = (1 - own[1][1]) / determinant, (1 - own[0][0]) / determinant
        regain[0][1] = regain[1][0] = own[0][1] / determinant
        for row in range(rank):
            for column in range(rank):
                seen += cross[row][column] * regain[column][row]
                size += own[row][column] * regain[column][row]
                for lane in range(rank):
                    expected += cross[lane][row] * regain[row][column] * cross[lane][column]
        if seen <= 0 or expected <= 0 or self.peak_count == HELD_PEAKS:
            return
        self.peaks[self.peak_count] = Peak(
            frame + fraction + self.anchor, 0, seen * sqrt(self.noise.frames / expected),
            sqrt(self.noise.frames * expected), max(size - seen * seen / expected, 0.0) * self.noise.frames,
        )
        self.peak_count += 1

    cdef void enter_peaks(self) noexcept nogil:
        """Scores the noted peaks. The noise is not quite white, so its true spread is measured first."""
        cdef double total, below, spread
        cdef double* counts
        cdef Peak peak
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
        for index in range(self.peak_count):
            peak = self.peaks[index]
            spread = self.spread[self.timeline.at(nearest(peak.time)).zone != CLEAR]
            peak.seen /= spread
            peak.expected *= 1 / spread
            peak.misfit /= spread * spread
            peak.score = evidence(peak.seen, peak.expected, peak.misfit, self.template.rank * self.noise.leads)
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
            if self.learnt_until < peak.time <= until:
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

    def follow(self, guesses):
        """Learns from the guessed frames. Returns the path: frame, evidence, and standard deviations seen."""
        cdef double[LONGEST_PATH] frames
        cdef int index, count = min(len(guesses), LONGEST_PATH)
        for index in range(count):
            frames[index] = guesses[index]
        self.fit(frames, count, 0)
        return [
            (self.path[index].peak.time, self.path[index].peak.score, self.path[index].peak.seen)
            for index in range(self.length)
        ]
