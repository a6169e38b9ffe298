"""Takes the mother's beats out of the ECG and the wide-band path, one after another.

The ECG gets WAMES. The wide-band path gets only the mean of the beat's shape, because a fitted
offset would take the fetal ST segment along. Both outputs are rings that saturate at +-2**24, and
transitions are linear with Q16 shares.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

from kernels cimport lanes
from kernels.exact cimport clamp, nearest, vertex
from kernels.formats cimport GAIN_BITS
from kernels.maternal.detector cimport Detection
from kernels.maternal.segmentation cimport Waves, find_intruders, segment
from kernels.maternal.shapes cimport AFTER_R, BEAT_FRAMES, BEFORE_R, BEAT_SHIFT_FRAMES, R_INDEX, SHAPES, Shape
from kernels.maternal.wames cimport TRANSITION_HALF, predict_wave
from kernels.ring cimport LANES, RING_SPAN
from kernels.timeline cimport BLOCK_FRAMES, HELD_FRAMES, MATERNAL_QRS, OUTLINE_HALF, UNCANCELLED_QRS, HerBeat

cdef enum:
    REACH_FRAMES = BEAT_FRAMES - R_INDEX + BEAT_SHIFT_FRAMES  # how far past a detected beat is read
    R_SEARCH_FRAMES = 25

cdef double SHARE_BEFORE_R = 0.38  # of a short interval
cdef int ZONE_HALF_FRAMES = 23
cdef double UNCANCELLED_DISTANCE = 0.3


cdef void take_out(Ring ring, int64_t frame, const int32_t* wave, int length) noexcept nogil:
    """Subtracts a wave that fades in and out, so that neighbours add up to one."""
    cdef int32_t[BEAT_FRAMES] shares
    cdef int index
    for index in range(length):
        shares[index] = 1 << GAIN_BITS
    for index in range(2 * TRANSITION_HALF):
        shares[index] = shares[length - 1 - index] = ((2 * index + 1) << GAIN_BITS) // (4 * TRANSITION_HALF)
    lanes.subtract(ring.at(frame), wave, shares, length)
    ring.mirror(frame, length)


cdef class Canceller:
    def __init__(self, Ring ecg not None, Ring wide not None, Timeline timeline not None, int leads, bint enabled=True):
        self.enabled = enabled
        self.ecg, self.wide, self.timeline = ecg, wide, timeline
        self.detector = MaternalDetector(ecg, timeline, leads)
        self.bank = ShapeBank()
        self.residual, self.wide_residual = Ring(HELD_FRAMES), Ring(HELD_FRAMES)
        self.owned_until = -HELD_FRAMES

    cdef run(self):
        if self.enabled:
            self.detector.run()
        else:
            self.detector.decided = self.ecg.end
        with nogil:
            self.cancel_decided()

    cdef void cancel_decided(self) noexcept nogil:
        """All beats at hand are learnt before any is cancelled, which gives the first ones a history."""
        cdef int index, count = 0
        cdef int64_t final = self.detector.decided
        while self.taken < self.detector.beat_count and self.take(&self.waiting[count]):
            self.taken += 1
            count += 1
        for index in range(count):
            self.cancel(&self.waiting[index])
            self.report(&self.waiting[index])
        if self.taken < self.detector.beat_count:
            final = self.detector.beat(self.taken).frame
        final = max(final - BEFORE_R - BEAT_SHIFT_FRAMES, self.owned_until) - TRANSITION_HALF
        final = max(min(final, self.wide.end), self.residual.end)
        self.copy_until(final)
        self.residual.end = self.wide_residual.end = final

    def advance(self):
        self.run()

    cdef bint take(self, Cycle* cycle) noexcept nogil:
        """Sorts and remembers the next beat, unless it is too soon to know where it ends."""
        cdef Detection* beat = self.detector.beat(self.taken)
        cdef int64_t frame = beat.frame, following = frame + HELD_FRAMES, origin
        cdef int lane
        cdef double gain
        if self.taken + 1 < self.detector.beat_count:
            following = self.detector.beat(self.taken + 1).frame
        elif self.detector.decided < frame + AFTER_R + BEFORE_R:
            return False
        if min(self.wide.end, self.ecg.end) < frame + REACH_FRAMES:
            return False
        cycle.usable = self.timeline.usable_throughout(frame - ZONE_HALF_FRAMES, frame + ZONE_HALF_FRAMES)
        for lane in range(LANES):
            gain = self.detector.envelope.gains[lane] / <double>(1 << 20)
            cycle.weights[lane] = gain * gain * (cycle.usable >> lane & 1)
        cycle.match = self.bank.classify(
            self.ecg.at(frame - R_INDEX) + R_INDEX * LANES, frame, cycle.weights, beat.matched, beat.crowded
        )
        cycle.contrast, cycle.matched = beat.contrast, beat.matched
        origin = cycle.match.frame - R_INDEX
        following -= min(BEFORE_R, <int64_t>(SHARE_BEFORE_R * (following - frame)))
        cycle.start = max(R_INDEX - BEFORE_R, self.owned_until - origin)
        cycle.stop = min(R_INDEX + AFTER_R, following - origin)
        self.owned_until = origin + cycle.stop
        self.bank.remember(
            cycle.match, self.ecg.at(origin), self.wide.at(origin), cycle.start, cycle.stop, cycle.usable
        )
        return True

    cdef void copy_until(self, int64_t frame) noexcept nogil:
        cdef int count
        while self.copied < frame:
            count = min(frame - self.copied, RING_SPAN)
            memcpy(self.residual.at(self.copied), self.ecg.at(self.copied), count * LANES * sizeof(int32_t))
            memcpy(self.wide_residual.at(self.copied), self.wide.at(self.copied), count * LANES * sizeof(int32_t))
            self.residual.mirror(self.copied, count)
            self.wide_residual.mirror(self.copied, count)
            self.copied += count

    cdef void cancel(self, Cycle* cycle) noexcept nogil:
        cdef int32_t[BEAT_FRAMES * LANES] estimate
        cdef uint8_t[BEAT_FRAMES] left_out
        cdef Shape* shape = &self.bank.shapes[cycle.match.model]
        cdef int64_t frame = cycle.match.frame, origin = frame - R_INDEX, block
        cdef const int32_t* beat = self.ecg.at(origin)
        cdef Waves waves = segment(shape, cycle.weights, cycle.start, cycle.stop)
        cdef int wave, start, stop, half = ZONE_HALF_FRAMES, zone = MATERNAL_QRS
        cdef bint predicted = False
        self.copy_until(origin + cycle.stop + TRANSITION_HALF)
        find_intruders(shape, beat, &waves, cycle.usable, left_out)
        for wave in range(waves.count):
            start, stop = waves.bounds[wave], waves.bounds[wave + 1]
            predicted = predict_wave(shape, beat, frame, start, stop, left_out, cycle.usable, estimate)
            if predicted:
                take_out(self.residual, origin + start - TRANSITION_HALF, estimate, stop - start + 2 * TRANSITION_HALF)
        start = cycle.start - TRANSITION_HALF
        take_out(
            self.wide_residual, origin + start, shape.wide_mean + start * LANES, cycle.stop + TRANSITION_HALF - start
        )
        if not predicted or cycle.match.distance > max(UNCANCELLED_DISTANCE, 4 * self.bank.usual_distance):
            half, zone = 2 * ZONE_HALF_FRAMES, UNCANCELLED_QRS
        for block in range(
            max(frame - half + BLOCK_FRAMES // 2, 0) // BLOCK_FRAMES, (frame + half + BLOCK_FRAMES // 2) // BLOCK_FRAMES
        ):
            self.timeline.block(block).zone = zone

    cdef void report(self, Cycle* cycle) noexcept nogil:
        """Puts the beat on the timeline, at the R peak of its shape."""
        cdef Shape* shape = &self.bank.shapes[cycle.match.own]
        cdef double[2 * R_SEARCH_FRAMES + 1] height
        cdef int32_t[LANES] low, high
        cdef const int32_t* mean = shape.mean + (R_INDEX - R_SEARCH_FRAMES) * LANES
        cdef int index, lane, clearest = 0, peak = 1
        for index in range(2 * R_SEARCH_FRAMES + 1):
            height[index] = 0
            for lane in range(LANES):
                height[index] += cycle.weights[lane] * mean[index * LANES + lane] * mean[index * LANES + lane]
        for index in range(1, 2 * R_SEARCH_FRAMES):
            if height[index] > height[peak]:
                peak = index
        cdef double offset = peak - R_SEARCH_FRAMES + vertex(height[peak - 1], height[peak], height[peak + 1])
        # R and S may be nearly as tall; hopping between them would show as a change of rate.
        shape.r_offset = offset if shape.r_beats < 4 else clamp(offset, shape.r_offset - 0.1, shape.r_offset + 0.1)
        shape.r_beats += 1

        lanes.extremes(self.ecg.at(cycle.match.frame - R_SEARCH_FRAMES), 2 * R_SEARCH_FRAMES, low, high)
        for lane in range(LANES):
            height[lane] = (high[lane] - low[lane]) * sqrt(cycle.weights[lane])
            if height[lane] > height[clearest]:
                clearest = lane
        self.timeline.mother(self.timeline.maternal_count)[0] = HerBeat(
            cycle.match.frame + shape.r_offset, high[clearest] - low[clearest], cycle.contrast, cycle.matched
        )
        self.timeline.maternal_count += 1
        for index in range(SHAPES):
            if self.bank.shapes[index].standing > shape.standing:
                return
        mean = shape.mean + (R_INDEX + nearest(shape.r_offset) - OUTLINE_HALF) * LANES
        memcpy(self.timeline.maternal_outline, mean, sizeof(self.timeline.maternal_outline))
