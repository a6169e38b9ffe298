"""Finds up to three shapes of beat in the last 12 s of the ECG, and decides which are the mother's.

Shapes that never fall in each other's refractory time belong to one heart. Of two hearts, the mother
is the one that is wider, taller and slower. The arithmetic on samples is the matchers'.
"""

from libc.string cimport memset

from kernels cimport lanes
from kernels.exact cimport log, median, nearest, ranked
from kernels.maternal.background cimport TEMPLATE_HALF
from kernels.maternal.envelope cimport HELD_CANDIDATES, POINT_FRAMES, SPAN_POINTS, Candidate
from kernels.maternal.matcher cimport MOTHER, NOBODY, OTHER_HEART
from kernels.relations cimport append, distance, independent, share_near, steadiness
from kernels.ring cimport CORE_HZ, LANES

cdef enum:
    MOST_GUESSES = 12
    LEAST_BEATS = 3
    SHIFT_POINTS = 3
    OUTLINE_HALF_POINTS = 8

cdef double ALIKE = 0.7  # the correlation at which two peaks have one shape
cdef double LEAST_CLAIM = 0.2  # of a further shape, against the first
cdef double LEAST_FIRST_CLARITY = 3, LEAST_CLARITY = 4.5, PLAIN_CLARITY = 8
cdef int PLAIN_BEATS = 10  # in the window; more, or more clarity, says no more that a shape is a heart's
cdef double SAME_QRS_FRAMES = 0.1 * CORE_HZ, SAME_CYCLE_FRAMES = 0.25 * CORE_HZ, T_WAVE_FRAMES = 0.48 * CORE_HZ
cdef double TOO_SOON_FRAMES = 0.28 * CORE_HZ
cdef double DISTINCT_SHARPNESS = 0.4  # between the logarithms of two kinds of beat
cdef double SMOOTHEST_QRS_HZ = 12.5  # P and T waves lie below
cdef double WIDEST_FETUS_HZ = 17  # a wider beat is no likelier to be hers
cdef double USUAL_SHORTEST_FRAMES = 0.65 * CORE_HZ
cdef double FETAL_PITCH = 1.25, FETAL_HEIGHT = 0.6, NARROW_HZ = 19.5, FETAL_LENIENCY = 2
cdef double TOO_STEADY_FRAMES = 0.3
# What speaks for a shape being the mother's, for each factor of e, or where it is so.
cdef double FOR_WIDTH = 7, FOR_HEIGHT = 1.5, FOR_INTERVAL = 2, FOR_CLARITY = 1, FOR_BEATS = 2.5
cdef double FOR_BEING_HERS = 0.8, AGAINST_SMOOTH = 2, AGAINST_CLOCK = 2


cdef bint among(const Train* trains, int count, double frame, double within) noexcept nogil:
    cdef int index
    for index in range(count):
        if distance(&trains[index], frame) < within:
            return True
    return False


cdef class MaternalSearch:
    def __init__(self, Envelope envelope not None, Fir band not None, int leads):
        self.envelope, self.band = envelope, band
        self.found = [Matcher(band, envelope.timeline, leads) for _ in range(MATCHERS)]

    cdef list run(self, int64_t start, const Train* hers):
        """Fills `found` from that point on, and returns those with an owner. `hers` are her beats so far."""
        cdef Train[MATCHERS] taken
        cdef Train guesses
        cdef Matcher matcher, earlier
        cdef int index, _round
        cdef list shapes = []
        for matcher in self.found:
            matcher.owner = NOBODY
        for index in range(MATCHERS):
            matcher = self.found[index]
            with nogil:
                self.guess(start, taken, index, LEAST_CLAIM, &guesses)
                for _round in range(2):
                    if guesses.count >= (LEAST_BEATS if index else 1):
                        matcher.fit(&guesses, start)
                        self.weed(&matcher.beats, taken, index)
                        guesses = matcher.beats
            if guesses.count < (LEAST_BEATS if index else 1):
                break
            taken[index] = guesses
            matcher.sharpness = self.usual_sharpness(&guesses)
            if matcher.clarity > (LEAST_CLARITY if index else LEAST_FIRST_CLARITY) and (
                not any([self.is_a_wave_of(matcher, earlier) for earlier in shapes])
            ):
                shapes = [earlier for earlier in shapes if not self.is_a_wave_of(earlier, matcher)] + [matcher]
        self.name_owners(shapes, hers)
        return shapes

    cdef void guess(self, int64_t start, const Train* taken, int count, double least, Train* guesses) noexcept nogil:
        """Takes the strongest peak left in each span of 1.6 s, and gives all peaks of their commonest shape."""
        cdef Candidate[MOST_GUESSES] best
        cdef double[MOST_GUESSES] strongest
        cdef Candidate* candidate
        cdef int64_t index, newest = self.envelope.candidate_count - 1
        cdef int span, other, shift, typical = 0, spans = 0
        cdef double support, most = -1
        memset(best, 0, sizeof(best))
        memset(strongest, 0, sizeof(strongest))
        for index in range(max(newest - HELD_CANDIDATES + 1, 0), newest + 1):
            candidate = self.envelope.candidate(index)
            if not start + TEMPLATE_HALF <= candidate.point < self.envelope.scanned - TEMPLATE_HALF:
                continue
            span = min((candidate.point - start) // SPAN_POINTS, MOST_GUESSES - 1)
            spans = span + 1
            strongest[span] = max(strongest[span], candidate.claim)
            if candidate.claim > best[span].claim and (
                not among(taken, count, candidate.point * POINT_FRAMES, SAME_QRS_FRAMES)
            ):
                best[span] = candidate[0]
        least *= median(strongest, spans)
        for span in range(spans):
            support = 0
            for other in range(spans if best[span].claim > least else 0):
                if best[other].claim > least:
                    support += max(self.likeness(best[span].point, best[other].point, &shift) - ALIKE + 0.2, 0.0)
            if support > most:
                most, typical = support, span
        guesses.count = 0
        for index in range(max(newest - HELD_CANDIDATES + 1, 0), newest + 1 if most > 0 else 0):
            candidate = self.envelope.candidate(index)
            if (
                start + TEMPLATE_HALF <= candidate.point and candidate.claim > 0.5 * best[typical].claim
                and not among(taken, count, candidate.point * POINT_FRAMES, SAME_QRS_FRAMES)
                and self.likeness(best[typical].point, candidate.point, &shift) > ALIKE
            ):
                append(guesses, (candidate.point + shift) * POINT_FRAMES)

    cdef void weed(self, Train* beats, const Train* taken, int count) noexcept nogil:
        """Drops the beats that are `taken`. If the rest come too close for one heart, it keeps the wider kind."""
        cdef double[128] sharpness
        cdef double divide = 0
        cdef double[2] sums, members
        cdef int index, _round, kept = 0, close = 0
        for index in range(beats.count):
            if not among(taken, count, beats.frames[index], SAME_QRS_FRAMES / 2):
                close += kept > 0 and beats.frames[index] - beats.frames[kept - 1] < TOO_SOON_FRAMES
                beats.frames[kept] = beats.frames[index]
                sharpness[kept] = log(self.envelope.sharpness_at(nearest(beats.frames[index] / POINT_FRAMES)) + 0.01)
                divide += sharpness[kept]
                kept += 1
        beats.count = kept
        if not LEAST_BEATS <= close < 0.6 * kept:
            return
        divide /= kept
        for _round in range(4):  # two means
            sums[0] = sums[1] = 0
            members[0] = members[1] = 1e-9
            for index in range(kept):
                sums[sharpness[index] > divide] += sharpness[index]
                members[sharpness[index] > divide] += 1
            divide = (sums[0] / members[0] + sums[1] / members[1]) / 2
        if sums[1] / members[1] - sums[0] / members[0] < DISTINCT_SHARPNESS:
            return
        beats.count = 0
        for index in range(kept):
            beats.frames[beats.count] = beats.frames[index]
            beats.count += sharpness[index] <= divide

    cdef double usual_sharpness(self, const Train* beats) noexcept nogil:
        """On the low side, since some of the beats may be a fetus's."""
        cdef double[128] sharpness
        cdef int index
        for index in range(beats.count):
            sharpness[index] = self.envelope.sharpness_at(nearest(beats.frames[index] / POINT_FRAMES))
        return ranked(sharpness, beats.count, beats.count // 3)

    cdef double likeness(self, int64_t point, int64_t other, int* shift) noexcept nogil:
        """Of two peaks in the envelope's band, at the best shift of the second. Unequal sizes lower it."""
        cdef const int32_t* one = self.envelope.scaled.at(point - OUTLINE_HALF_POINTS)
        cdef const int32_t* two = self.envelope.scaled.at(other - OUTLINE_HALF_POINTS - SHIFT_POINTS)
        cdef double product, best = -1
        cdef int trial
        for trial in range(2 * SHIFT_POINTS + 1):
            product = outline_product(one, two + trial * LANES)
            if product > best:
                best, shift[0] = product, trial - SHIFT_POINTS
        two += (shift[0] + SHIFT_POINTS) * LANES
        return 2 * best / (outline_product(one, one) + outline_product(two, two) + 1)

    cdef bint is_a_wave_of(self, Matcher matcher, Matcher beat) noexcept nogil:
        """Whether it is only the other's P or T wave."""
        cdef const int32_t* gains = self.envelope.gains
        cdef double pitch = matcher.pitch_hz(gains) / beat.pitch_hz(gains)
        cdef double height = matcher.height(gains) / beat.height(gains)
        if independent(&matcher.beats, &beat.beats):
            return False
        if share_near(&matcher.beats, &beat.beats, SAME_CYCLE_FRAMES) > 0.5:
            return height * pitch * pitch < 1
        return pitch < 0.8 and height < 0.75 and share_near(&matcher.beats, &beat.beats, T_WAVE_FRAMES) > 0.8

    cdef double motherliness(self, Matcher matcher, const Train* hers) noexcept nogil:
        cdef double pitch_hz = matcher.pitch_hz(self.envelope.gains)
        cdef double period = max(steadiness(&matcher.beats).period, 1.0)
        return (
            FOR_HEIGHT * log(matcher.height(self.envelope.gains))
            - FOR_WIDTH * log(max(pitch_hz, WIDEST_FETUS_HZ))
            + FOR_INTERVAL * log(min(period, USUAL_SHORTEST_FRAMES))
            + FOR_CLARITY * log(min(matcher.clarity, PLAIN_CLARITY) + 0.1)
            + FOR_BEATS * log(min(matcher.beats.count, PLAIN_BEATS) + 0.1)
            + FOR_BEING_HERS * share_near(&matcher.beats, hers, SAME_QRS_FRAMES / 2)
            - AGAINST_SMOOTH * (pitch_hz < SMOOTHEST_QRS_HZ)
            - AGAINST_CLOCK * (steadiness(&matcher.beats).wander < TOO_STEADY_FRAMES)
        )

    cdef bint is_another_heart(self, Matcher matcher, Matcher mother) noexcept nogil:
        """Her taller beats hide a small, narrow one just where it would prove itself, so less is asked of it."""
        cdef const int32_t* gains = self.envelope.gains
        cdef bint looks_fetal = (
            matcher.pitch_hz(gains) > max(FETAL_PITCH * mother.pitch_hz(gains), NARROW_HZ)
            and matcher.height(gains) < FETAL_HEIGHT * mother.height(gains)
        )
        return independent(&matcher.beats, &mother.beats, FETAL_LENIENCY if looks_fetal else 1)

    cdef name_owners(self, list shapes, const Train* hers):
        """Of any two that are two hearts, the less motherly is another's."""
        cdef Matcher one, other
        for one in shapes:
            one.owner = MOTHER
        for _, index in sorted([(self.motherliness(one, hers), index) for index, one in enumerate(shapes)]):
            one = shapes[index]
            for other in shapes:
                if other is not one and other.owner == MOTHER and self.is_another_heart(one, other):
                    one.owner = OTHER_HEART


cdef double outline_product(const int32_t* one, const int32_t* other) noexcept nogil:
    cdef double[LANES] equal = [1, 1, 1, 1, 1, 1, 1, 1]
    return lanes.weighted_dot(one, other, 2 * OUTLINE_HALF_POINTS + 1, equal)
