"""The noise-weighted average of 30 fetal beats, from the wide-band path.

Each beat is cut around its R peak, less a moving average exactly one interval long. That filter has
a zero at every harmonic of the heart rate, so it takes out wander and leaves the ST segment as it is.
Each lead of each beat is then weighted by the reciprocal of its distance from the average.

Formats: samples and averages are Q4 counts, weights Q12, the reciprocal of the interval Q28, the
gains that combine leads Q16. Headroom: a sample less its baseline needs 26 bits and its distance from
the average 27, so a beat's squared distance needs 61 bits of an int64 and all else fewer. Nothing
can overflow for input within a ring's limits. Sums over samples are integer; weights and gains are
doubles, from + - * / and sqrt in a fixed order.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset

from kernels.ring cimport LANES, Ring

cdef enum:
    BEATS = 30
    FEWEST_BEATS = 20  # on which a lead must have been usable
    LEAD_IN = 90
    FRAMES = 240
    QRS_HALF = 15
    BIN = 10  # the noise of a level is judged on means of 20 ms
    BINS = 24
    PQ_BIN = 6
    FIRST_ST_BIN = 11
    LAST_T_BIN = 20
    LIFT = 67108864  # 2**26, which makes every sample positive
    SHORTEST_INTERVAL = 100
    LONGEST_INTERVAL = 680

BEATS_PER_AVERAGE = BEATS
FRAMES_BEFORE_R = LEAD_IN
INTERVAL_LIMITS = (SHORTEST_INTERVAL, LONGEST_INTERVAL)


cdef class BeatAverager:
    """Call `add` for each beat. When it returns true, read the results before the next call."""

    cdef Ring ring
    cdef int leads, count
    cdef int masks[BEATS]
    cdef int32_t beats[BEATS][FRAMES][LANES]
    cdef int32_t average[FRAMES][LANES]
    cdef int32_t bins[BEATS][BINS][LANES]  # sums of the distance from the average
    cdef double noise[BEATS][LANES]
    cdef uint32_t weights[BEATS][LANES]
    cdef int64_t total_weight[LANES]
    cdef int32_t combination[FRAMES]
    cdef readonly int best_lead
    cdef readonly double level_noise  # standard error of a level in ST or T, measured from PQ

    def __cinit__(self, Ring ring not None, int leads):
        if not 1 <= leads <= LANES:
            raise ValueError(f"leads must be 1 to {LANES}")
        self.ring = ring
        self.leads = leads

    def reset(self):
        self.count = 0

    def add(self, int64_t frame, int interval, int usable_mask):
        """Take in the beat at `frame`, `interval` frames after the last. True if it ends an average."""
        cdef int64_t first = frame - LEAD_IN - interval // 2
        if not SHORTEST_INTERVAL <= interval <= LONGEST_INTERVAL:
            raise ValueError(f"an interval is {SHORTEST_INTERVAL} to {LONGEST_INTERVAL} frames")
        if not self.ring.end - self.ring.mask - 1 <= first <= self.ring.end - FRAMES - interval:
            raise IndexError(f"the beat at frame {frame} is not in a ring that ends at {self.ring.end}")
        with nogil:
            self.masks[self.count] = usable_mask & ((1 << self.leads) - 1)
            self.cut(frame - LEAD_IN, interval)
            self.count = (self.count + 1) % BEATS
            if self.count == 0:
                # Distances from zero come first, so that an artefact cannot spoil the first average.
                memset(self.average, 0, sizeof(self.average))
                self.refine()
                self.refine()
                self.combine()
        return self.count == 0

    def curves(self, double scale, int step):
        """Each lead's average times `scale`, to 0.01, at every `step`th frame. An unused lead is zeros."""
        cdef int lane, i
        return tuple([
            tuple([nearest(100 * scale * self.average[i][lane]) / 100.0 for i in range(0, FRAMES, step)])
            for lane in range(self.leads)
        ])

    def combined(self):
        """The leads summed along the main direction of the QRS, at the best lead's size and polarity."""
        return self.combination

    cdef void cut(self, int64_t start, int interval) noexcept nogil:
        cdef int64_t sums[LANES]
        cdef int64_t first = start - interval // 2, reciprocal = ((1 << 28) + interval // 2) // interval
        cdef const int32_t* now
        cdef const int32_t* leaving
        cdef const int32_t* entering
        cdef int i, lane
        memset(sums, 0, sizeof(sums))
        for i in range(interval):
            now = self.ring.at(first + i)
            for lane in range(LANES):
                sums[lane] += now[lane]
        for i in range(FRAMES):
            now, leaving = self.ring.at(start + i), self.ring.at(first + i)
            entering = self.ring.at(first + i + interval)
            for lane in range(LANES):
                self.beats[self.count][i][lane] = now[lane] - ((sums[lane] * reciprocal + (1 << 27)) >> 28)
                sums[lane] += entering[lane] - leaving[lane]

    cdef void measure_noise(self, int beat) noexcept nogil:
        cdef int64_t totals[LANES]
        cdef uint64_t squares[LANES]
        cdef int32_t sums[LANES]
        cdef int32_t distance
        cdef uint32_t size  # unsigned, since SSE2 has no widening signed multiply
        cdef int part, i, lane
        memset(totals, 0, sizeof(totals))
        memset(squares, 0, sizeof(squares))
        for part in range(BINS):
            memset(sums, 0, sizeof(sums))
            for i in range(part * BIN, (part + 1) * BIN):
                for lane in range(LANES):
                    distance = self.beats[beat][i][lane] - self.average[i][lane]
                    size = -distance if distance < 0 else distance
                    sums[lane] += distance
                    squares[lane] += <uint64_t>size * size
            for lane in range(LANES):
                self.bins[beat][part][lane] = sums[lane]
                totals[lane] += sums[lane]
        for lane in range(LANES):
            self.noise[beat][lane] = max(
                (squares[lane] - <double>totals[lane] * totals[lane] / FRAMES) / FRAMES, 1.0
            )

    cdef void weigh(self, int lane) noexcept nogil:
        """No beat weighs more than the median one, so a silent beat cannot take the average over."""
        cdef double ranked[BEATS]
        cdef int beat, rank, usable = 0
        for beat in range(BEATS):
            if self.masks[beat] >> lane & 1:
                rank = usable
                while rank and ranked[rank - 1] > self.noise[beat][lane]:
                    ranked[rank] = ranked[rank - 1]
                    rank -= 1
                ranked[rank] = self.noise[beat][lane]
                usable += 1
        self.total_weight[lane] = 0
        for beat in range(BEATS):
            self.weights[beat][lane] = 0
            if usable >= FEWEST_BEATS and self.masks[beat] >> lane & 1:
                self.weights[beat][lane] = <int>(4096 * min(ranked[usable // 2] / self.noise[beat][lane], 1))
            self.total_weight[lane] += self.weights[beat][lane]

    cdef void refine(self) noexcept nogil:
        cdef uint64_t totals[LANES]
        cdef int lane, i, beat
        for beat in range(BEATS):
            self.measure_noise(beat)
        for lane in range(self.leads):
            self.weigh(lane)
        for i in range(FRAMES):
            memset(totals, 0, sizeof(totals))
            for beat in range(BEATS):
                for lane in range(LANES):
                    totals[lane] += (
                        <uint64_t>self.weights[beat][lane] * <uint32_t>(self.beats[beat][i][lane] + LIFT)
                    )
            for lane in range(self.leads):
                if self.total_weight[lane]:
                    self.average[i][lane] = (
                        (<int64_t>totals[lane] - LIFT * self.total_weight[lane]) // self.total_weight[lane]
                    )

    cdef double qrs_product(self, int first, int second) noexcept nogil:
        """The covariance of two leads' averages over the QRS, times its length."""
        cdef int64_t product = 0, first_sum = 0, second_sum = 0
        cdef int i
        for i in range(LEAD_IN - QRS_HALF, LEAD_IN + QRS_HALF + 1):
            product += <int64_t>self.average[i][first] * self.average[i][second]
            first_sum += self.average[i][first]
            second_sum += self.average[i][second]
        return product - <double>first_sum * second_sum / (2 * QRS_HALF + 1)

    cdef void find_gains(self, double* gains) noexcept nogil:
        """The principal direction of the QRS once each lead is scaled by its noise, by power iteration."""
        cdef double products[LANES][LANES]
        cdef double precision[LANES]
        cdef double pattern[LANES]
        cdef double clarity, clearest = -1, response
        cdef int lane, other, beat, _round
        for lane in range(self.leads):
            gains[lane] = precision[lane] = 0
            for beat in range(BEATS):
                if self.weights[beat][lane]:
                    precision[lane] += 1 / self.noise[beat][lane]
            for other in range(self.leads):
                products[lane][other] = self.qrs_product(lane, other)
            clarity = products[lane][lane] * precision[lane]
            if clarity > clearest:
                self.best_lead, clearest = lane, clarity
        if clearest <= 0:
            return
        gains[self.best_lead] = 1
        for _round in range(4):
            response = 0
            for lane in range(self.leads):
                pattern[lane] = 0
                for other in range(self.leads):
                    pattern[lane] += products[lane][other] * gains[other]
                response += pattern[lane] * pattern[lane] * precision[lane]
            for lane in range(self.leads):
                gains[lane] = pattern[lane] * precision[lane] * pattern[self.best_lead] / response
                gains[lane] = min(max(gains[lane], -4), 4)

    cdef void combine(self) noexcept nogil:
        cdef double gains[LANES]
        cdef int64_t steps[LANES]
        cdef int64_t total
        cdef double error, variance = 0
        cdef int lane, i, beat
        self.find_gains(gains)
        for lane in range(self.leads):
            steps[lane] = nearest(65536 * gains[lane])
        for i in range(FRAMES):
            total = 32768
            for lane in range(self.leads):
                total += steps[lane] * self.average[i][lane]
            self.combination[i] = total >> 16
        # Summing the leads before squaring counts the noise that they share, such as the mother's residue.
        for lane in range(self.leads):
            gains[lane] /= BIN * max(self.total_weight[lane], 1)
        for beat in range(BEATS):
            for i in range(FIRST_ST_BIN, LAST_T_BIN + 1):
                error = 0
                for lane in range(self.leads):
                    total = <int64_t>self.bins[beat][i][lane] - self.bins[beat][PQ_BIN][lane]
                    error += gains[lane] * (total * <int64_t>self.weights[beat][lane])
                variance += error * error
        self.level_noise = sqrt(variance / (LAST_T_BIN + 1 - FIRST_ST_BIN))


cdef inline int64_t nearest(double value) noexcept nogil:
    return <int64_t>(value + 0.5 if value >= 0 else value - 0.5)
