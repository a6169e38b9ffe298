"""Decides which peaks are the mother's beats.

A peak counts as a beat if it resembles her usual one, or, as an ectopic would, stands well clear of
the noise in any shape. Samples are the envelope's, within +-2**11, so no sum of products can overflow.
"""

from libc.math cimport sqrt
from libc.string cimport memset

from kernels cimport lanes
from kernels.exact cimport fixed, median, nearest, ranked, vertex
from kernels.formats cimport GAIN_BITS
from kernels.maternal.envelope cimport ENVELOPE_MASK, HELD_CANDIDATES, HELD_SPANS, SPAN_FRAMES, STEP
from kernels.ring cimport CORE_HZ, LANES, Ring
from kernels.trellis cimport LONGEST_PATH, Peak, Rhythm, Step

cdef enum:
    RATE_HZ = CORE_HZ // STEP
    SEARCH_FRAMES = 4

cdef double LEAST_ECTOPIC = 0.2  # of the usual strength
cdef double LEAST_SHARP_ECTOPIC = 0.35
cdef double ECTOPIC_SCORE_PER_STRENGTH = 20
cdef double ECTOPIC_OVER_NOISE = 3.0
cdef double T_WAVE_WITHIN_S = 0.44
cdef double DECISION_LAG_S = 0.5
cdef double SHORTEST_S = 0.28
cdef double SHAPE_MEMORY_BEATS = 12


cdef class MaternalDetector:
    def __init__(self, Ring ecg not None, Timeline timeline not None):
        self.timeline = timeline
        self.envelope = Envelope(ecg, timeline)
        self.trellis = Trellis(Rhythm(
            shortest=SHORTEST_S * RATE_HZ, longest=2.0 * RATE_HZ, usual_shortest=0.4 * RATE_HZ,
            usual_longest=1.3 * RATE_HZ, unusual_cost=2, beat_cost=0, stiffness=8, jump_cost=1.0, return_cost=0.5,
            break_cost=2.5, first_cost=1, beam=30, inertia=0.5,
        ))

    cdef void run(self) noexcept nogil:
        """The first call should find some 10 s in the ring: it learns from all of it, then decides."""
        cdef int64_t index
        self.envelope.run()
        if self.judged < self.envelope.candidate_count:
            self.take_stock()
        for index in range(self.judged, self.envelope.candidate_count):
            self.learn(self.envelope.candidate(index))
        for index in range(self.judged, self.envelope.candidate_count):
            self.judge(index)
        self.judged = self.envelope.candidate_count
        self.decide()

    def advance(self):
        """Returns the frames of the beats that became final."""
        cdef int64_t known = self.beat_count
        self.run()
        return [self.beat(index) for index in range(known, self.beat_count)]

    cdef double contrast(self) noexcept nogil:
        """Of her usual beat over the noise."""
        return self.usual_strength / (self.noise_strength + 1)

    cdef void take_stock(self) noexcept nogil:
        """Measures the usual beat, from the best candidate of each recent span, and the noise."""
        cdef double[HELD_SPANS] strengths, sharpnesses
        cdef Candidate[HELD_SPANS] best
        cdef double[32] floors
        cdef Candidate* candidate
        cdef int64_t index, span, last_span = -1, newest = self.envelope.candidate_count - 1
        cdef int count = 0
        for index in range(newest, max(newest - HELD_CANDIDATES, -1), -1):
            candidate = self.envelope.candidate(index)
            span = (self.envelope.scanned - candidate.frame) // SPAN_FRAMES
            if span >= HELD_SPANS:
                break
            if span != last_span:
                last_span = span
                best[count] = candidate[0]
                count += 1
            elif candidate.claim > best[count - 1].claim:
                best[count - 1] = candidate[0]
        for index in range(count):
            sharpnesses[index] = best[index].sharpness
        self.usual_sharpness = median(sharpnesses, count)
        self.envelope.expect(self.usual_sharpness)
        for index in range(count):
            strengths[index] = self.envelope.strength(&best[index])
        self.usual_strength = median(strengths, count) + 1
        for index in range(32):
            floors[index] = self.envelope.low_sums[(self.envelope.scanned - 11 * index) & ENVELOPE_MASK]
        self.noise_strength = sqrt(ranked(floors, 32, 11))

    cdef double match(self, int64_t frame, double* size, double* likeness) noexcept nogil:
        """Where near `frame` the usual shape fits best, with its scale and correlation there."""
        cdef int64_t[LANES] sums
        cdef double[2 * SEARCH_FRAMES + 1] products
        cdef double shape_energy = 1, found_energy = 1
        cdef const int32_t* first = self.envelope.scaled.at(frame - SEARCH_FRAMES - SHAPE_HALF)
        cdef int shift, lane, best = SEARCH_FRAMES
        for shift in range(2 * SEARCH_FRAMES + 1):
            memset(sums, 0, sizeof(sums))
            lanes.dot(first + shift * LANES, self.shape, SHAPE_FRAMES, sums)
            products[shift] = 0
            for lane in range(LANES):
                products[shift] += sums[lane]
        for shift in range(2 * SEARCH_FRAMES + 1):
            if products[shift] > products[best]:
                best = shift
        frame += best - SEARCH_FRAMES
        memset(sums, 0, sizeof(sums))
        lanes.dot(self.shape, self.shape, SHAPE_FRAMES, sums)
        for lane in range(LANES):
            shape_energy += sums[lane] * (self.timeline.at(frame * STEP).usable >> lane & 1)
        for shift in range(-SHAPE_HALF, SHAPE_HALF + 1):
            found_energy += self.envelope.low_energy[(frame + shift) & ENVELOPE_MASK]
        size[0] = products[best] / shape_energy
        likeness[0] = products[best] / sqrt(shape_energy * found_energy)
        if 0 < best < 2 * SEARCH_FRAMES:
            return frame + vertex(products[best - 1], products[best], products[best + 1])
        return frame

    cdef void learn(self, Candidate* candidate) noexcept nogil:
        """Adds a strong candidate to the usual shape. Unlike ones wear the shape down instead."""
        cdef double size, likeness
        if not 0.7 < self.envelope.strength(candidate) / self.usual_strength < 1.5:
            return
        cdef int64_t frame = nearest(self.match(candidate.frame, &size, &likeness))
        if likeness < 0.6:
            self.shape_weight -= 1
            if self.shape_weight > 0:
                return
            frame, self.shape_weight = candidate.frame, 0
        elif frame != candidate.frame and self.envelope.candidate_count % 8 == 0:
            frame += 1 if candidate.frame > frame else -1  # keeps the shape from creeping off centre
        self.shape_weight = min(self.shape_weight + 1, SHAPE_MEMORY_BEATS)
        cdef int32_t share = fixed(1 / self.shape_weight, GAIN_BITS)
        lanes.blend(self.shape, self.envelope.scaled.at(frame - SHAPE_HALF), share, SHAPE_FRAMES)

    cdef void judge(self, int64_t index) noexcept nogil:
        cdef Candidate* candidate = self.envelope.candidate(index)
        cdef Candidate* earlier
        cdef double size, likeness, strength = self.envelope.strength(candidate) / self.usual_strength
        cdef double time = self.match(candidate.frame, &size, &likeness)
        cdef double as_usual = 14 * (min(size, 1.3 * strength, 1.1) - 0.5)
        cdef double least = max(LEAST_ECTOPIC, ECTOPIC_OVER_NOISE * self.noise_strength / self.usual_strength)
        cdef int64_t before
        if candidate.sharpness > max(0.45, 1.3 * self.usual_sharpness):
            least = max(least, LEAST_SHARP_ECTOPIC)
        cdef double as_ectopic = min(ECTOPIC_SCORE_PER_STRENGTH * (strength - least), 6.0)
        cdef double score = max(as_usual, as_ectopic)
        for before in range(index - 1, max(index - 5, -1), -1):
            earlier = self.envelope.candidate(before)
            if candidate.frame - earlier.frame < T_WAVE_WITHIN_S * RATE_HZ and (
                self.envelope.strength(candidate) < 0.75 * self.envelope.strength(earlier)
                and candidate.sharpness < max(0.6 * earlier.sharpness, 0.05)
            ):
                score = min(score, -1.0)
        if score > -5:
            self.trellis.add(Peak(time if likeness > 0.6 else candidate.frame, score, 0, 0, 0))

    cdef void decide(self) noexcept nogil:
        cdef Step[LONGEST_PATH] path
        cdef int64_t frame, until = (self.envelope.scanned - <int>(DECISION_LAG_S * RATE_HZ)) * STEP
        cdef double since = <double>self.decided / STEP - SEARCH_FRAMES
        cdef int step, length = self.trellis.best_path(since, self.envelope.scanned, path)
        for step in range(length):
            frame = nearest(path[step].peak.time * STEP)
            if 0 <= frame < until and (
                not self.beat_count or frame - self.beat(self.beat_count - 1) >= 0.95 * SHORTEST_S * CORE_HZ
            ):
                self.beats[self.beat_count & (HELD_MATERNAL - 1)] = frame
                self.beat_count += 1
        self.decided = max(until, self.decided)
