"""Sorts the mother's beats by shape and keeps a history for each, so that ectopics cancel too.

Shapes are compared below 25 Hz, where a fetal QRS on top of hers changes little. Samples keep the
rings' format; means move by Q16 shares and cannot leave its range.
"""

from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from kernels cimport lanes
from kernels.exact cimport clamp, fixed
from kernels.formats cimport GAIN_BITS, TAP_BITS
from kernels.ring cimport CORE_HZ, LANES, SAMPLE_LIMIT, allocate

from kernels.frontend.filters import low_pass

cdef enum:
    SMOOTH_FRAMES = SKETCH_FRAMES + 2 * BEAT_SHIFT_FRAMES

cdef double SAME_SHAPE_DISTANCE = 0.15
cdef double SAME_SHAPE_OVER_USUAL = 4  # in noise, beats of one shape lie further apart
cdef double STANDING_MEMORY_BEATS = 100
cdef int MODEL_BEATS = 3


cdef double sketch_product(const int32_t* x, const int32_t* y, const double* weights) noexcept nogil:
    return lanes.weighted_dot(x, y, SKETCH_FRAMES, weights)


cdef double compare(const int32_t* smooth, const int32_t* sketch, const double* weights, int* shift) noexcept nogil:
    """The distance between a beat and a sketch at the best shift, which is searched coarse to fine."""
    cdef double product, best = -1e300, size, beat_energy, sketch_energy
    cdef int trial, centre = 0, stride = 4, reach = BEAT_SHIFT_FRAMES - 2
    while stride:
        trial = centre - reach
        while trial <= centre + reach:
            if abs(trial) <= BEAT_SHIFT_FRAMES and (trial != centre or stride == 4):
                product = sketch_product(smooth + (BEAT_SHIFT_FRAMES + trial) * LANES, sketch, weights)
                if product > best:
                    best, shift[0] = product, trial
            trial += stride
        centre = shift[0]
        reach = stride = stride // 2
    smooth += (BEAT_SHIFT_FRAMES + centre) * LANES
    beat_energy = sketch_product(smooth, smooth, weights) + 1e-30
    sketch_energy = sketch_product(sketch, sketch, weights) + 1e-30
    size = clamp(best / sketch_energy, 0.75, 1.33)
    return (beat_energy - 2 * size * best + size * size * sketch_energy) / max(beat_energy, sketch_energy)


cdef class ShapeBank:
    def __cinit__(self):
        self.shapes = <Shape*>allocate(SHAPES * sizeof(Shape))
        self.usual_distance = 0.06
        for index, tap in enumerate(low_pass(25, CORE_HZ, SMOOTHING_HALF)[: SMOOTHING_HALF + 1]):
            self.smoothing[index] = fixed(tap, TAP_BITS)

    def __dealloc__(self):
        free(self.shapes)

    cdef Match classify(
        self, const int32_t* at_r, int64_t frame, const double* weights, bint matched, bint crowded
    ) noexcept nogil:
        """`at_r` points into the beat. A beat like none of the shapes takes over the least used one.

        If it `matched` a known shape but is `crowded` by another heart's beat, its looks mislead. It then
        joins the nearest shape with a history, at the shift that such beats have had.
        """
        cdef int32_t[SMOOTH_FRAMES * LANES] smooth
        cdef double distance, merit, best_merit = 1e300, model_distance = 1e300
        cdef double same = max(SAME_SHAPE_DISTANCE, SAME_SHAPE_OVER_USUAL * self.usual_distance)
        cdef int index, shift = 0, own_shift = 0, model_shift = 0, own = -1, model = -1, spare = 0, usual = 0
        cdef Shape* shape
        lanes.symmetric_fir(
            at_r - (SMOOTH_FRAMES // 2 + SMOOTHING_HALF) * LANES, self.smoothing, SMOOTHING_HALF, 1,
            SMOOTH_FRAMES, SAMPLE_LIMIT, smooth,
        )
        for index in range(SHAPES):
            self.shapes[index].standing *= 1 - 1 / STANDING_MEMORY_BEATS
            if self.shapes[index].standing < self.shapes[spare].standing:
                spare = index
            if self.shapes[index].standing > self.shapes[usual].standing:
                usual = index
        if matched and crowded and self.shapes[usual].count >= MODEL_BEATS:
            own = self.nearest_in_place(smooth, weights, usual)
            return Match(frame + self.shapes[own].shift, own, own, self.usual_distance)
        for index in range(usual, usual + SHAPES):
            shape = &self.shapes[index % SHAPES]
            if not shape.count:
                continue
            distance = compare(smooth, shape.sketch, weights, &shift)
            merit = distance * (1 if index == usual else 2)  # or noise would split one shape in two
            if distance < same and merit < best_merit:
                best_merit, own, own_shift = merit, index % SHAPES, shift
            if distance < model_distance and (shape.count >= MODEL_BEATS or index == usual):
                model_distance, model, model_shift = distance, index % SHAPES, shift
            if own == usual and distance < SAME_SHAPE_DISTANCE / 2:
                break
        if model >= 0:
            self.usual_distance *= 1.05 if model_distance > self.usual_distance else 1 / 1.07
            self.usual_distance = clamp(self.usual_distance, 0.01, 0.2)
        if own < 0:
            own, own_shift = spare, model_shift if model_distance < 0.5 else 0
            self.shapes[own].count = self.shapes[own].r_beats = 0
            self.shapes[own].standing = 0
        shape = &self.shapes[own]
        if matched or not shape.count:
            shape.shift = own_shift
        if model < 0 or model == spare or shape.count >= MODEL_BEATS or (shape.count and model_distance > 0.4):
            model = own
        lanes.blend(
            shape.sketch, smooth + (BEAT_SHIFT_FRAMES + own_shift) * LANES,
            fixed(1.0 / min(shape.count + 1, HISTORY), GAIN_BITS), SKETCH_FRAMES,
        )
        return Match(frame + own_shift, own, model, min(model_distance, best_merit, 1.0))

    cdef int nearest_in_place(self, const int32_t* smooth, const double* weights, int usual) noexcept nogil:
        """The shape that leaves least of the beat. One other than the usual must leave far less."""
        cdef const int32_t* beat
        cdef Shape* shape
        cdef double left, least = 1e300
        cdef int index, best = usual
        for index in range(SHAPES):
            shape = &self.shapes[index]
            if shape.count >= MODEL_BEATS:
                beat = smooth + (BEAT_SHIFT_FRAMES + shape.shift) * LANES
                left = sketch_product(beat, beat, weights) - 2 * sketch_product(beat, shape.sketch, weights)
                left = (left + sketch_product(shape.sketch, shape.sketch, weights)) * (1 if index == usual else 1.5)
                if left < least:
                    least, best = left, index
        return best

    cdef void remember(
        self, Match match, const int32_t* beat, const int32_t* wide_beat, int start, int stop, int usable
    ) noexcept nogil:
        """Frames outside start:stop belong to the neighbours; the mean stands in for them."""
        cdef Shape* shape = &self.shapes[match.own]
        cdef int slot = shape.count % HISTORY, first = start * LANES
        cdef int32_t share = fixed(1.0 / min(shape.count + 1, HISTORY), GAIN_BITS)
        if not shape.count:
            memset(shape.mean, 0, sizeof(shape.mean))
            memset(shape.wide_mean, 0, sizeof(shape.wide_mean))
            memset(shape.usual_misfit, 0, sizeof(shape.usual_misfit))
        lanes.blend(shape.mean + first, beat + first, share, stop - start)
        lanes.blend(shape.wide_mean + first, wide_beat + first, share, stop - start)
        memcpy(shape.beats[slot], shape.mean, sizeof(shape.mean))
        memcpy(shape.beats[slot] + first, beat + first, (stop - start) * LANES * sizeof(int32_t))
        shape.beat_frames[slot] = match.frame
        shape.usable[slot] = usable
        shape.count += 1
        shape.standing += 1
