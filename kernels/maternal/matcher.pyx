"""One shape of beat in the ECG below 45 Hz: its running mean, and a matched filter for it, at 125 Hz.

The filter gives the size of that shape at each point, in Q12, saturating at 16. Taps are scaled to
24 bits, so a sum of 29 x 8 products needs 56.
"""

from libc.math cimport fabs, frexp, sqrt
from libc.string cimport memset

from kernels cimport lanes
from kernels.exact cimport clamp, cos, fixed, median, nearest, pi, ranked, vertex
from kernels.formats cimport GAIN_BITS
from kernels.maternal.background cimport FILTER_HALF, ORDER, TEMPLATE_HALF
from kernels.maternal.envelope cimport POINT_FRAMES, POINT_HZ, POINT_MASK
from kernels.relations cimport append
from kernels.ring cimport LANES, SAMPLE_LIMIT

cdef enum:
    SIZE_BITS = 12
    CHUNK_POINTS = 25
    SPACING_POINTS = 8
    NOISE_SAMPLES = 20
    NOISE_STRIDE_POINTS = 7

cdef double MEMORY_BEATS = 16
cdef int DESIGN_EVERY_POINTS = 5 * POINT_HZ
cdef int LONELY_POINTS = 20  # in a first fit, a beat is the largest peak this far to either side
cdef double LEAST_SIZE = 0.2, SURE_SIZE = 0.55, LARGEST_SIZE = 1.8
cdef double[TEMPLATE_POINTS] TAPER
for _point in range(TEMPLATE_POINTS):
    TAPER[_point] = 0.5 - 0.5 * cos(pi() * min((TEMPLATE_HALF + 1 - abs(_point - TEMPLATE_HALF)) / 5.0, 1.0))


cdef class Matcher:
    def __init__(self, Fir band not None, Timeline timeline not None, int leads):
        self.band, self.timeline = band, timeline
        self.background = Background(band.out, timeline, leads)

    cdef void fit(self, const Train* guesses, int64_t start) noexcept nogil:
        """Starts afresh from guessed beats, and leaves in `beats` those that it finds from that point on."""
        cdef double[128] noises
        cdef Sighting sighting
        cdef int64_t point
        cdef int index
        memset(self.weight, 0, sizeof(self.weight))
        memset(self.mean, 0, sizeof(self.mean))
        memset(self.sizes, 0, sizeof(self.sizes))
        for index in range(guesses.count):
            self.add(guesses.frames[index])
        self.background.restart(start, self.band.out.end, guesses)
        self.scanned, self.usable = start, -1
        self.scan()
        self.beats.count = 0
        for point in range(start + 1, self.scanned - SPACING_POINTS):
            if self.sights(point, &sighting) and SURE_SIZE < sighting.size < LARGEST_SIZE and (
                sighting.size >= self.size_near(point, LONELY_POINTS)
            ):
                noises[self.beats.count % 128] = sighting.noise / min(sighting.size, 1.0)
                append(&self.beats, sighting.frame)
        self.clarity = 1 / median(noises, self.beats.count) if self.beats.count else 0

    cdef void add(self, double frame) noexcept nogil:
        """Adds a beat to the mean. It is filtered anew, so that it lies on the mean to the frame."""
        cdef int32_t[TEMPLATE_POINTS * LANES] beat
        cdef int32_t[LANES] shares
        cdef int64_t first = nearest(frame) - TEMPLATE_HALF * POINT_FRAMES
        cdef int64_t last = first + 2 * TEMPLATE_HALF * POINT_FRAMES
        cdef int lane, usable = self.timeline.usable_throughout(first, last)
        if last + self.band.half >= self.band.source.end:
            return
        lanes.symmetric_fir(
            self.band.source.at(first - self.band.half), self.band.taps, self.band.half, POINT_FRAMES, TEMPLATE_POINTS,
            SAMPLE_LIMIT, beat,
        )
        for lane in range(LANES):
            shares[lane] = 0
            if usable >> lane & 1:
                self.weight[lane] = min(self.weight[lane] + 1, MEMORY_BEATS)
                shares[lane] = fixed(1 / self.weight[lane], GAIN_BITS)
        lanes.blend_lanes(self.mean, beat, shares, TEMPLATE_POINTS)

    cdef void accept(self, double frame, bint clean) noexcept nogil:
        """Notes a beat that was decided to have this shape. Only a `clean` one goes into the mean."""
        cdef int64_t point = nearest(frame / POINT_FRAMES)
        cdef double size = self.size_near(point, 1)
        if self.beats.count and frame < self.beats.frames[self.beats.count - 1] + SPACING_POINTS * POINT_FRAMES:
            return
        append(&self.beats, frame)
        self.clarity += (min(size, 1.0) / self.noise_around(point) - self.clarity) / 6
        if clean and size < LARGEST_SIZE:
            self.add(frame)

    cdef void run(self, int64_t decided) noexcept nogil:
        """Filters the new points. `beats` must be complete up to the point `decided`."""
        if self.scanned >= self.designed + DESIGN_EVERY_POINTS:
            self.background.learn(decided - TEMPLATE_HALF, &self.beats)
            self.usable = -1
        self.scan()

    cdef void design(self, int usable) noexcept nogil:
        cdef double[TEMPLATE_POINTS * LANES] template
        cdef double[FILTER_POINTS * LANES] taps
        cdef double largest = 1e-300, scale
        cdef int index, exponent
        for index in range(TEMPLATE_POINTS * LANES):
            template[index] = TAPER[index // LANES] * self.mean[index]
        scale = (1 << SIZE_BITS) / max(self.background.solve(template, usable, taps), 1.0)
        for index in range(FILTER_POINTS * LANES):
            largest = max(largest, fabs(taps[index]))
        frexp(largest * scale, &exponent)
        self.tap_bits = max(0, min(24 - exponent, 50))
        scale *= <int64_t>1 << self.tap_bits
        for index in range(FILTER_POINTS * LANES):
            self.taps[index] = <int32_t>clamp(taps[index] * scale, -SAMPLE_LIMIT, SAMPLE_LIMIT)
        self.usable, self.designed = usable, self.scanned

    cdef void scan(self) noexcept nogil:
        cdef int64_t[LANES] sums
        cdef int64_t point, total, stop, end = self.band.out.end - FILTER_HALF, limit = 16 << SIZE_BITS
        cdef int lane, usable
        while self.scanned < end:
            stop = min(self.scanned + CHUNK_POINTS, end)
            usable = self.timeline.usable_throughout(
                (self.scanned - TEMPLATE_HALF) * POINT_FRAMES, (stop + TEMPLATE_HALF) * POINT_FRAMES
            ) or self.usable
            if usable != self.usable:
                self.design(usable)
            for point in range(self.scanned, stop):
                memset(sums, 0, sizeof(sums))
                lanes.dot(self.band.out.at(point - FILTER_HALF), self.taps, FILTER_POINTS, sums)
                total = 0
                for lane in range(LANES):
                    total += sums[lane]
                self.sizes[point & POINT_MASK] = <int32_t>max(-limit, min(total >> self.tap_bits, limit))
            self.scanned = stop

    cdef bint sights(self, int64_t point, Sighting* sighting) noexcept nogil:
        """Whether the filter has a peak at that point, which is then described."""
        cdef int32_t size = self.sizes[point & POINT_MASK], before, after
        cdef int reach
        if size < LEAST_SIZE * (1 << SIZE_BITS):
            return False
        for reach in range(1, SPACING_POINTS + 1):
            if self.sizes[(point - reach) & POINT_MASK] >= size or self.sizes[(point + reach) & POINT_MASK] > size:
                return False
        if not self.timeline.at(point * POINT_FRAMES).usable:
            return False
        before, after = self.sizes[(point - 1) & POINT_MASK], self.sizes[(point + 1) & POINT_MASK]
        cdef double offset = vertex(before, size, after)
        sighting.frame = (point + offset) * POINT_FRAMES
        sighting.size = (size + 0.25 * (after - before) * offset) / (1 << SIZE_BITS)
        sighting.noise = self.noise_around(point)
        return True

    cdef double crosstalk(self, Matcher other, int64_t point) noexcept nogil:
        """How much of the size at that point is owed to a beat of the other shape nearby.

        It is all that such a beat gives, if the other is there for certain. Where the two are so alike that
        this beat alone could have set off the other's filter, it is less, and the better fit wins.
        """
        cdef double size = other.size_near(point, SPACING_POINTS)
        cdef int lag = -SPACING_POINTS
        if size < 0.5:
            return 0
        while other.sizes[(point + lag) & POINT_MASK] < size * (1 << SIZE_BITS):
            lag += 1
        return self.response(other, lag) * min(1.0, (size - 0.5) / max(other.response(self, -lag), 0.01))

    cdef double response(self, Matcher other, int lag) noexcept nogil:
        """The size that this filter gives for the other's mean beat, that many points later."""
        cdef int64_t[LANES] sums
        cdef double total = 0
        cdef int lane, first = max(ORDER + lag, 0), stop = min(ORDER + lag + TEMPLATE_POINTS, <int>FILTER_POINTS)
        memset(sums, 0, sizeof(sums))
        lanes.dot(self.taps + first * LANES, other.mean + (first - ORDER - lag) * LANES, stop - first, sums)
        for lane in range(LANES):
            total += sums[lane] >> self.tap_bits
        return total / (1 << SIZE_BITS)

    cdef double size_near(self, int64_t point, int reach) noexcept nogil:
        cdef int32_t largest = 0
        cdef int64_t other
        for other in range(point - reach, min(point + reach + 1, self.scanned)):
            largest = max(largest, self.sizes[other & POINT_MASK])
        return <double>largest / (1 << SIZE_BITS)

    cdef double noise_around(self, int64_t point) noexcept nogil:
        """The spread of the filter's output over some 1.1 s. The median leaves out the beats in there."""
        cdef double[NOISE_SAMPLES] samples
        cdef int64_t last = min(point + NOISE_SAMPLES // 2 * NOISE_STRIDE_POINTS, self.scanned - 1)
        cdef int index
        last = max(last, min(<int64_t>NOISE_SAMPLES * NOISE_STRIDE_POINTS, self.scanned - 1))
        for index in range(NOISE_SAMPLES):
            samples[index] = fabs(self.sizes[(last - index * NOISE_STRIDE_POINTS) & POINT_MASK])
        return max(1.483 * ranked(samples, NOISE_SAMPLES, NOISE_SAMPLES // 2 - 1) / (1 << SIZE_BITS), 0.02)

    cdef double height(self, const int32_t* gains) noexcept nogil:
        """The root of the mean beat's energy, with those gains on the leads."""
        cdef double value, energy = 1e-30
        cdef int index
        for index in range(TEMPLATE_POINTS * LANES):
            value = TAPER[index // LANES] * self.mean[index] * gains[index % LANES]
            energy += value * value
        return sqrt(energy)

    cdef double pitch_hz(self, const int32_t* gains) noexcept nogil:
        """About the middle of the mean beat's spectrum, from the energy of its slope."""
        cdef double slope, energy = 0
        cdef int index
        for index in range(LANES, TEMPLATE_POINTS * LANES):
            slope = TAPER[index // LANES] * self.mean[index] - TAPER[index // LANES - 1] * self.mean[index - LANES]
            energy += slope * slope * gains[index % LANES] * gains[index % LANES]
        return POINT_HZ / (2 * pi()) * sqrt(energy) / self.height(gains)
