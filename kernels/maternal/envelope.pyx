"""The peaks that may be the mother's QRS complexes, over all leads, at 125 Hz.

Her wide QRS fills 6-22 Hz, where the narrow fetal one is weak. Leads and peaks with much at
28-58 Hz are marked down further, so she is found even where the fetal peak is the taller. How much
is "much" follows her own usual beat.

Each lead is scaled so that its usual peak is at most 1024, and saturates at 2047. An envelope
sums 9 points of 8 squares, so it needs 29 bits.
"""

from libc.math cimport sqrt
from libc.string cimport memset

from kernels cimport lanes
from kernels.exact cimport fixed, median, ranked
from kernels.ring cimport CORE_HZ, LANES

from kernels.frontend.filters import band_pass

cdef enum:
    FLOOR_POINTS = 25
    PIECES = 8
    SMOOTHING_HALF_POINTS = 4
    SPACING_POINTS = 12
    UNIT_PEAK = 1024
    SCALED_LIMIT = 2047
    CHUNK_POINTS = 128

cdef double BEST_CONTRAST = 15  # of peak over noise; beyond it a lead gains no more weight
cdef double FETAL_SHARPNESS = 0.5  # most mothers lie below 0.45, and a fetus above 0.6
cdef double NARROW_OVER_HERS = 1.6
cdef double LEAST_BREADTH = 0.25
cdef double T_SHARPNESS = 0.08, T_DISCOUNT = 0.65


cdef inline double breadth(double sharpness, double narrow) noexcept nogil:
    """Near 1 for a complex that is less sharp than `narrow`, and small for one that is much sharper."""
    cdef double excess = sharpness * sharpness / (narrow * narrow)
    return max(1 / sqrt(1 + excess * excess), 0.1)


cdef inline double claim(double height, double sharpness) noexcept nogil:
    """A narrow peak is marked down only so far, since some mothers' are narrow too. So is a T wave."""
    cdef double smoothness = 1 / (1 + sharpness * sharpness / (T_SHARPNESS * T_SHARPNESS))
    return height * max(breadth(sharpness, FETAL_SHARPNESS), LEAST_BREADTH) * (1 - T_DISCOUNT * smoothness)


cdef inline void slide(int32_t* sums, const int32_t* energy, int64_t point) noexcept nogil:
    sums[point & POINT_MASK] = (
        sums[(point - 1) & POINT_MASK]
        + energy[(point + SMOOTHING_HALF_POINTS) & POINT_MASK]
        - energy[(point - SMOOTHING_HALF_POINTS - 1) & POINT_MASK]
    )


cdef class Envelope:
    def __init__(self, Ring ecg not None, Timeline timeline not None):
        self.timeline = timeline
        self.low = Fir(ecg, band_pass(6, 22, CORE_HZ, 44), 2048, POINT_FRAMES)
        self.high = Fir(ecg, band_pass(28, 58, CORE_HZ, 24), 2048, POINT_FRAMES)
        self.scaled = Ring(2048)
        self.expect(0)

    cdef void expect(self, double her_sharpness) noexcept nogil:
        self.narrow = max(FETAL_SHARPNESS, NARROW_OVER_HERS * her_sharpness)

    cdef double strength(self, const Candidate* candidate) noexcept nogil:
        """Its height, marked down if it is sharper than her usual beat."""
        return candidate.height * breadth(candidate.sharpness, self.narrow)

    cdef double sharpness_at(self, int64_t point) noexcept nogil:
        return sqrt(<double>self.high_sums[point & POINT_MASK] / max(self.low_sums[point & POINT_MASK], 1))

    cdef double height_of(self, const double* frames, int count) noexcept nogil:
        """The usual height at the last few of those frames."""
        cdef double[7] heights
        cdef int index
        for index in range(min(count, 7)):
            heights[index] = self.low_sums[<int64_t>(frames[count - 1 - index] / POINT_FRAMES) & POINT_MASK]
        return sqrt(median(heights, min(count, 7)))

    cdef void run(self) noexcept nogil:
        self.low.run()
        self.high.run()
        self.weigh_leads()
        self.extend()
        self.find_candidates()

    cdef void weigh_leads(self) noexcept nogil:
        """Weighs each lead by how far its peaks stand above its noise, over the last 11 s."""
        cdef int32_t[LANES] low, high, sharp_low, sharp_high
        cdef double[LANES] gains, breadths
        cdef double[PIECES] sharpnesses
        cdef int64_t[PIECES][LANES] squares
        cdef double[PIECES] peaks, floors
        cdef const int32_t* points
        cdef double peak, broadest
        cdef int64_t start
        cdef int lane, piece, slot, count, usable
        while (self.measured_spans + 1) * SPAN_POINTS <= self.low.out.end:
            start = self.measured_spans * SPAN_POINTS
            usable = self.timeline.at((start + SPAN_POINTS // 2) * POINT_FRAMES).usable
            points = self.low.out.at(start)
            lanes.extremes(points, SPAN_POINTS, low, high)
            lanes.extremes(self.high.out.at(start), SPAN_POINTS, sharp_low, sharp_high)
            broadest = self.level = 0
            memset(squares, 0, sizeof(squares))
            for piece in range(PIECES):
                lanes.dot(points, points, FLOOR_POINTS, squares[piece])
                points += FLOOR_POINTS * LANES
            for lane in range(LANES):
                for piece in range(PIECES):
                    floors[piece] = squares[piece][lane]
                slot = self.measured_spans % HELD_SPANS
                self.lead_peaks[lane][slot] = max(high[lane], -low[lane]) * (usable >> lane & 1)
                self.lead_sharp_peaks[lane][slot] = max(sharp_high[lane], -sharp_low[lane])
                self.lead_floors[lane][slot] = sqrt(ranked(floors, PIECES, 2) / FLOOR_POINTS)
                count = 0
                for slot in range(HELD_SPANS):
                    if self.lead_peaks[lane][slot] > 0:
                        peaks[count], floors[count] = self.lead_peaks[lane][slot], self.lead_floors[lane][slot]
                        sharpnesses[count] = self.lead_sharp_peaks[lane][slot] / peaks[count]
                        count += 1
                peak = median(peaks, count) + 1
                self.level += peak
                breadths[lane] = (count > 0) * breadth(median(sharpnesses, count), self.narrow)
                broadest = max(broadest, breadths[lane])
                gains[lane] = UNIT_PEAK / peak * min(peak / (median(floors, count) + 1) / BEST_CONTRAST, 1.0)
            for lane in range(LANES):
                self.gains[lane] = fixed(gains[lane] * breadths[lane] / (broadest + 1e-30), 20)
            self.measured_spans += 1

    cdef void extend(self) noexcept nogil:
        cdef int32_t[CHUNK_POINTS * LANES] high
        cdef int32_t* low
        cdef int64_t start, point, at
        cdef int32_t high_share = fixed(1 / (8 * self.narrow * self.narrow), 8)
        cdef int count
        while self.scaled.end < self.low.out.end:
            start = self.scaled.end
            count = min(self.low.out.end - start, CHUNK_POINTS - start % CHUNK_POINTS)
            low = self.scaled.at(start)
            lanes.scale(self.low.out.at(start), self.gains, 20, count, SCALED_LIMIT, low)
            lanes.scale(self.high.out.at(start), self.gains, 20, count, SCALED_LIMIT, high)
            lanes.energy(low, count, self.low_energy + (start & POINT_MASK))
            lanes.energy(high, count, self.high_energy + (start & POINT_MASK))
            self.scaled.advance(count)
            for point in range(start - SMOOTHING_HALF_POINTS, start + count - SMOOTHING_HALF_POINTS):
                slide(self.low_sums, self.low_energy, point)
                slide(self.high_sums, self.high_energy, point)
                at = point & POINT_MASK
                self.broad[at] = max(self.low_sums[at] - (self.high_sums[at] >> 8) * high_share, self.low_sums[at] >> 5)

    cdef void find_candidates(self) noexcept nogil:
        cdef int64_t point, other, stop = self.scaled.end - SMOOTHING_HALF_POINTS - SPACING_POINTS
        cdef int32_t height
        cdef double sharp
        for point in range(self.scanned, stop):
            height = self.broad[point & POINT_MASK]
            for other in range(1, SPACING_POINTS + 1):
                if self.broad[(point - other) & POINT_MASK] >= height or (
                    self.broad[(point + other) & POINT_MASK] > height
                ):
                    break
            else:
                if not self.timeline.at(point * POINT_FRAMES).usable:
                    continue
                height = self.low_sums[point & POINT_MASK]
                sharp = self.sharpness_at(point)
                self.candidate(self.candidate_count)[0] = Candidate(
                    point, sqrt(height), sharp, claim(sqrt(height), sharp)
                )
                self.candidate_count += 1
        self.scanned = max(stop, self.scanned)
