"""Finds the mother's QRS complexes over all leads, at 125 Hz.

Her wide QRS fills 6-22 Hz, where the narrow fetal one is weak; what is sharp is marked down
further, so she is found even where the fetal peak is the taller. A peak counts as a beat if it
resembles her usual one, or, as an ectopic would, stands well clear of the noise in any shape.

Each lead is scaled so that its usual peak is at most 1024, and saturates at 2047. The envelope
sums 9 frames of 8 squares, so it needs 29 bits.
"""

from libc.math cimport sqrt
from libc.string cimport memset

from kernels cimport lanes
from kernels.exact cimport clamp, fixed, median, nearest, ranked, vertex
from kernels.formats cimport GAIN_BITS
from kernels.ring cimport CORE_HZ, LANES
from kernels.trellis cimport LONGEST_PATH, Peak, Rhythm, Step

from kernels.frontend.filters import band_pass
from kernels.tune import tune

cdef enum:
    STEP = 4
    RATE_HZ = 125
    SPAN_FRAMES = 200  # 1.6 s, which holds a beat at any rate
    PIECE_FRAMES = 25
    PIECES = 8
    SMOOTHING_HALF = 4
    SPACING_FRAMES = 12
    SEARCH_FRAMES = 4
    UNIT_PEAK = 1024
    SCALED_LIMIT = 2047
    CHUNK_FRAMES = 128
    ENVELOPE_MASK = 2047

cdef double BEST_CONTRAST = 15  # of peak over noise; beyond it a lead gains no more weight
cdef double FETAL_SHARPNESS = tune("FETAL_SHARPNESS", 0.5)  # her QRS lies below 0.45, and a fetal one above 0.6
cdef double BELIEVED_SHARPNESS = 0.75
cdef double LEAST_BREADTH = tune("LEAST_BREADTH", 0.1)
cdef double LEAST_ECTOPIC = tune("LEAST_ECTOPIC", 0.2)  # of the usual strength
cdef double LEAST_SHARP_ECTOPIC = tune("LEAST_SHARP_ECTOPIC", 0.35)
cdef double ECTOPIC_SLOPE = tune("ECTOPIC_SLOPE", 20)
cdef double ECTOPIC_OVER_NOISE = tune("ECTOPIC_OVER_NOISE", 3.0)
cdef double T_WAVE_WITHIN_S = 0.44
cdef double DECISION_LAG_S = tune("DECISION_LAG_S", 0.5)
cdef double SHORTEST_S = 0.28
cdef double SHAPE_MEMORY_BEATS = 12


cdef inline double breadth(double sharpness) noexcept nogil:
    """Near 1 for a complex as wide as hers, and small for a narrow one."""
    cdef double excess = sharpness * sharpness / (FETAL_SHARPNESS * FETAL_SHARPNESS)
    return max(1 / sqrt(1 + excess * excess), LEAST_BREADTH)


cdef inline void slide(int32_t* sums, const int32_t* energy, int64_t frame) noexcept nogil:
    sums[frame & ENVELOPE_MASK] = (
        sums[(frame - 1) & ENVELOPE_MASK]
        + energy[(frame + SMOOTHING_HALF) & ENVELOPE_MASK] - energy[(frame - SMOOTHING_HALF - 1) & ENVELOPE_MASK]
    )


cdef class MaternalDetector:
    def __init__(self, Ring ecg not None, Timeline timeline not None):
        self.timeline = timeline
        self.low = Fir(ecg, band_pass(tune("MLOW", 6), tune("MHIGH", 22), CORE_HZ, 44), 2048, STEP)
        self.high = Fir(ecg, band_pass(28, 58, CORE_HZ, 24), 2048, STEP)
        self.scaled = Ring(2048)
        self.trellis = Trellis(Rhythm(
            shortest=SHORTEST_S * RATE_HZ, longest=2.0 * RATE_HZ, usual_shortest=0.4 * RATE_HZ,
            usual_longest=1.3 * RATE_HZ, unusual_cost=2, beat_cost=0, stiffness=8, jump_cost=tune("MJUMP", 1.0), return_cost=0.5,
            break_cost=2.5, first_cost=1, beam=30, inertia=0.5,
        ))

    cdef void run(self) noexcept nogil:
        """The first call should find some 10 s in the ring: it learns from all of it, then decides."""
        cdef int64_t index
        self.low.run()
        self.high.run()
        self.weigh_leads()
        self.extend_envelope()
        self.find_candidates()
        if self.judged < self.candidate_count:
            self.take_stock()
        for index in range(self.judged, self.candidate_count):
            self.learn(self.candidate(index))
        for index in range(self.judged, self.candidate_count):
            self.judge(index)
        self.judged = self.candidate_count
        self.decide()

    def advance(self):
        """Returns the frames of the beats that became final."""
        cdef int64_t known = self.beat_count
        self.run()
        return [self.beat(index) for index in range(known, self.beat_count)]

    cdef double contrast(self) noexcept nogil:
        """Of her usual beat over the noise. Beats as narrow as a fetus's are cancelled, but not believed."""
        if self.usual_sharpness > BELIEVED_SHARPNESS:
            return 0
        return self.usual_strength / (self.noise_strength + 1)

    cdef void weigh_leads(self) noexcept nogil:
        """Weighs each lead by how far its peaks stand above its noise, over the last 11 s."""
        cdef int32_t[LANES] low, high, sharp_low, sharp_high
        cdef double[LANES] gains, breadths
        cdef double[PIECES] sharpnesses
        cdef int64_t[PIECES][LANES] squares
        cdef double[PIECES] peaks, floors
        cdef const int32_t* frames
        cdef double peak, broadest
        cdef int64_t start
        cdef int lane, piece, slot, count, usable
        while (self.measured_spans + 1) * SPAN_FRAMES <= self.low.out.end:
            start = self.measured_spans * SPAN_FRAMES
            usable = self.timeline.at((start + SPAN_FRAMES // 2) * STEP).usable
            frames = self.low.out.at(start)
            lanes.extremes(frames, SPAN_FRAMES, low, high)
            lanes.extremes(self.high.out.at(start), SPAN_FRAMES, sharp_low, sharp_high)
            broadest = 0
            memset(squares, 0, sizeof(squares))
            for piece in range(PIECES):
                lanes.dot(frames, frames, PIECE_FRAMES, squares[piece])
                frames += PIECE_FRAMES * LANES
            for lane in range(LANES):
                for piece in range(PIECES):
                    floors[piece] = squares[piece][lane]
                slot = self.measured_spans % HELD_SPANS
                self.lead_peaks[lane][slot] = max(high[lane], -low[lane]) * (usable >> lane & 1)
                self.lead_sharp_peaks[lane][slot] = max(sharp_high[lane], -sharp_low[lane])
                self.lead_floors[lane][slot] = sqrt(ranked(floors, PIECES, 2) / PIECE_FRAMES)
                count = 0
                for slot in range(HELD_SPANS):
                    if self.lead_peaks[lane][slot] > 0:
                        peaks[count], floors[count] = self.lead_peaks[lane][slot], self.lead_floors[lane][slot]
                        sharpnesses[count] = self.lead_sharp_peaks[lane][slot] / peaks[count]
                        count += 1
                peak = median(peaks, count) + 1
                breadths[lane] = (count > 0) * breadth(median(sharpnesses, count))
                broadest = max(broadest, breadths[lane])
                gains[lane] = UNIT_PEAK / peak * min(peak / (median(floors, count) + 1) / BEST_CONTRAST, 1.0)
            for lane in range(LANES):
                self.gains[lane] = fixed(gains[lane] * breadths[lane] / (broadest + 1e-30), 20)
            self.measured_spans += 1

    cdef void extend_envelope(self) noexcept nogil:
        cdef int32_t[CHUNK_FRAMES * LANES] high
        cdef int32_t* low
        cdef int64_t start, frame, at
        cdef int count
        while self.scaled.end < self.low.out.end:
            start = self.scaled.end
            count = min(self.low.out.end - start, CHUNK_FRAMES - start % CHUNK_FRAMES)
            low = self.scaled.at(start)
            lanes.scale(self.low.out.at(start), self.gains, 20, count, SCALED_LIMIT, low)
            lanes.scale(self.high.out.at(start), self.gains, 20, count, SCALED_LIMIT, high)
            lanes.energy(low, count, self.low_energy + (start & ENVELOPE_MASK))
            lanes.energy(high, count, self.high_energy + (start & ENVELOPE_MASK))
            self.scaled.advance(count)
            for frame in range(start - SMOOTHING_HALF, start + count - SMOOTHING_HALF):
                slide(self.low_envelope, self.low_energy, frame)
                slide(self.high_envelope, self.high_energy, frame)
                at = frame & ENVELOPE_MASK
                self.envelope[at] = max(self.low_envelope[at] - self.high_envelope[at] // 2, self.low_envelope[at] // 64)

    cdef void find_candidates(self) noexcept nogil:
        cdef int64_t frame, other, stop = self.scaled.end - SMOOTHING_HALF - SPACING_FRAMES
        cdef int32_t height
        cdef double sharp
        for frame in range(self.scanned, stop):
            height = self.envelope[frame & ENVELOPE_MASK]
            for other in range(1, SPACING_FRAMES + 1):
                if self.envelope[(frame - other) & ENVELOPE_MASK] >= height or (
                    self.envelope[(frame + other) & ENVELOPE_MASK] > height
                ):
                    break
            else:
                if not self.timeline.at(frame * STEP).usable:
                    continue
                height = self.low_envelope[frame & ENVELOPE_MASK]
                sharp = sqrt(<double>self.high_envelope[frame & ENVELOPE_MASK] / height)
                self.candidate(self.candidate_count)[0] = Candidate(frame, sqrt(height) * breadth(sharp), sharp)
                self.candidate_count += 1
        self.scanned = max(stop, self.scanned)

    cdef void take_stock(self) noexcept nogil:
        """Measures the usual beat, from the strongest candidate of each recent span, and the noise."""
        cdef double[HELD_SPANS] strengths, sharpnesses
        cdef double[32] floors
        cdef Candidate* candidate
        cdef int64_t index, span, last_span = -1
        cdef int count = 0
        for index in range(self.candidate_count - 1, max(self.candidate_count - HELD_CANDIDATES, 0) - 1, -1):
            candidate = self.candidate(index)
            span = (self.scanned - candidate.frame) // SPAN_FRAMES
            if span >= HELD_SPANS:
                break
            if span != last_span:
                last_span = span
                strengths[count] = 0
                count += 1
            if candidate.strength > strengths[count - 1]:
                strengths[count - 1], sharpnesses[count - 1] = candidate.strength, candidate.sharpness
        self.usual_strength = median(strengths, count) + 1
        self.usual_sharpness = median(sharpnesses, count)
        for index in range(32):
            floors[index] = self.low_envelope[(self.scanned - 11 * index) & ENVELOPE_MASK]
        self.noise_strength = sqrt(ranked(floors, 32, 11))

    cdef double match(self, int64_t frame, double* size, double* likeness) noexcept nogil:
        """Where near `frame` the usual shape fits best, with its scale and correlation there."""
        cdef int64_t[LANES] sums
        cdef double[2 * SEARCH_FRAMES + 1] products
        cdef double shape_energy = 1, found_energy = 1
        cdef int shift, lane, best = SEARCH_FRAMES
        for shift in range(2 * SEARCH_FRAMES + 1):
            memset(sums, 0, sizeof(sums))
            lanes.dot(self.scaled.at(frame + shift - SEARCH_FRAMES - SHAPE_HALF), self.shape, SHAPE_FRAMES, sums)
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
            found_energy += self.low_energy[(frame + shift) & ENVELOPE_MASK]
        size[0] = products[best] / shape_energy
        likeness[0] = products[best] / sqrt(shape_energy * found_energy)
        if 0 < best < 2 * SEARCH_FRAMES:
            return frame + vertex(products[best - 1], products[best], products[best + 1])
        return frame

    cdef void learn(self, Candidate* candidate) noexcept nogil:
        """Adds a strong candidate to the usual shape. Unlike ones wear the shape down instead."""
        cdef double size, likeness
        if not 0.7 < candidate.strength / self.usual_strength < 1.5:
            return
        cdef int64_t frame = nearest(self.match(candidate.frame, &size, &likeness))
        if likeness < 0.6:
            self.shape_weight -= 1
            if self.shape_weight > 0:
                return
            frame, self.shape_weight = candidate.frame, 0
        elif frame != candidate.frame and self.candidate_count % 8 == 0:
            frame += 1 if candidate.frame > frame else -1  # keeps the shape from creeping off centre
        self.shape_weight = min(self.shape_weight + 1, SHAPE_MEMORY_BEATS)
        lanes.blend(
            self.shape, self.scaled.at(frame - SHAPE_HALF), fixed(1 / self.shape_weight, GAIN_BITS), SHAPE_FRAMES
        )

    cdef void judge(self, int64_t index) noexcept nogil:
        cdef Candidate* candidate = self.candidate(index)
        cdef Candidate* earlier
        cdef double size, likeness, strength = candidate.strength / self.usual_strength
        cdef double time = self.match(candidate.frame, &size, &likeness)
        cdef double as_usual = 14 * (min(size, 1.3 * strength, 1.1) - 0.5)
        cdef double least = max(LEAST_ECTOPIC, ECTOPIC_OVER_NOISE * self.noise_strength / self.usual_strength)
        cdef int64_t before
        if candidate.sharpness > max(0.45, 1.3 * self.usual_sharpness):
            least = max(least, LEAST_SHARP_ECTOPIC)
        cdef double as_ectopic = min(ECTOPIC_SLOPE * (strength - least), 6.0)
        cdef double score = max(as_usual, as_ectopic)
        for before in range(index - 1, max(index - 5, -1), -1):
            earlier = self.candidate(before)
            if candidate.frame - earlier.frame < T_WAVE_WITHIN_S * RATE_HZ and (
                candidate.strength < 0.75 * earlier.strength and candidate.sharpness < max(0.6 * earlier.sharpness, 0.05)
            ):
                score = min(score, -1.0)
        if score > -5:
            self.trellis.add(Peak(time if likeness > 0.6 else candidate.frame, score, 0, 0, 0))

    cdef void decide(self) noexcept nogil:
        cdef Step[LONGEST_PATH] path
        cdef int64_t frame, until = (self.scanned - <int>(DECISION_LAG_S * RATE_HZ)) * STEP
        cdef int step, length = self.trellis.best_path(<double>self.decided / STEP - SEARCH_FRAMES, self.scanned, path)
        for step in range(length):
            frame = nearest(path[step].peak.time * STEP)
            if 0 <= frame < until and (
                not self.beat_count or frame - self.beat(self.beat_count - 1) >= 0.95 * SHORTEST_S * CORE_HZ
            ):
                self.beats[self.beat_count & (HELD_MATERNAL - 1)] = frame
                self.beat_count += 1
        self.decided = max(until, self.decided)
