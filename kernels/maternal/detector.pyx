"""Decides which peaks are the mother's beats.

A peak is a beat if it matches one of her shapes, or, as a new ectopic would, stands well clear of the
noise in any shape and is not another heart's. A trellis chooses among the peaks. No arithmetic on
samples is done here. Points are at 125 Hz, and frames at 500 Hz.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t

from kernels.exact cimport median, nearest, ranked
from kernels.maternal.envelope cimport HELD_CANDIDATES, HELD_SPANS, POINT_FRAMES, POINT_HZ, POINT_MASK, SPAN_POINTS
from kernels.maternal.matcher cimport MOTHER, OTHER_HEART, Sighting
from kernels.relations cimport append, distance
from kernels.ring cimport CORE_HZ, Ring
from kernels.trellis cimport LONGEST_PATH, Costs, Peak, Step

from kernels.frontend.filters import low_pass

cdef enum:
    MATCH_LAG_POINTS = 24  # from the newest point of the band to the newest peak that can be known
    WINDOW_POINTS = 12 * POINT_HZ
    SHORTEST_PAUSE_POINTS = 4 * POINT_HZ
    LONGEST_PAUSE_POINTS = 32 * POINT_HZ
    ROUTINE_PAUSE_POINTS = 120 * POINT_HZ
    OVERLAP_POINTS = 7

cdef double SIZE_VARIANCE = 0.07  # of her beats of one shape, with no noise
cdef double LEAST_SCORE = -5
cdef double LEAST_ECTOPIC = 0.2, LEAST_SHARP_ECTOPIC = 0.35  # of the usual strength
cdef double ECTOPIC_SCORE_PER_STRENGTH = 20, MOST_ECTOPIC_SCORE = 5
cdef double ECTOPIC_OVER_NOISE = 3.4
cdef double T_WAVE_WITHIN_POINTS = 0.44 * POINT_HZ
cdef int SETTLING_FRAMES = 3 * CORE_HZ, EDGE_FRAMES = CORE_HZ // 5
cdef double DECISION_LAG_POINTS = 0.45 * POINT_HZ
cdef double SHORTEST_FRAMES = 0.25 * CORE_HZ
cdef double CONTRAST_PER_CLARITY = 0.6
cdef double TRUSTED_CLARITY = 8
cdef double MOST_LEARNT_SHARPNESS = 1.4, CROWDED_SHARPNESS = 2  # over that of the shape
cdef int MOST_STRAYS = 4  # beats of no known shape, before her shapes are sought again
cdef int UNMATCHED_POINTS = 3 * POINT_HZ
cdef double OUTGROWN = 2  # times as tall; no beat that large goes into a shape's mean
cdef int LEAST_GROWN_BEATS = 4
cdef double TURNED_PITCH = 1.15  # of what it was; a shape that is narrower still may be the fetus


cdef list hers_among(list matchers):
    cdef Matcher matcher
    return [matcher for matcher in matchers if matcher.owner == MOTHER]


cdef double best_clarity(list matchers):
    cdef Matcher matcher
    return max([0.0] + [matcher.clarity for matcher in hers_among(matchers)])


cdef double tallest(list matchers, const int32_t* gains, double least_clarity, int least_beats):
    cdef Matcher matcher
    cdef double height = 0
    for matcher in matchers:
        if matcher.owner == MOTHER and matcher.clarity >= least_clarity and matcher.beats.count >= least_beats:
            height = max(height, matcher.height(gains))
    return height


cdef double support(list matchers, int64_t start):
    """Their beats since that point, each counted by how clear it is."""
    cdef Matcher matcher
    cdef double total = 0
    cdef int index
    for matcher in matchers:
        for index in range(matcher.beats.count):
            total += min(matcher.clarity, TRUSTED_CLARITY) * (matcher.beats.frames[index] > start * POINT_FRAMES)
    return total


cdef class MaternalDetector:
    def __init__(self, Ring ecg not None, Timeline timeline not None, int leads):
        self.timeline = timeline
        self.envelope = Envelope(ecg, timeline)
        self.band = Fir(ecg, low_pass(45, CORE_HZ, 16), 2048, POINT_FRAMES)
        self.search = MaternalSearch(self.envelope, self.band, leads)
        self.spare = MaternalSearch(self.envelope, self.band, leads).found
        self.matchers = []
        self.trellis = Trellis(Costs(
            shortest=SHORTEST_FRAMES, longest=2.0 * CORE_HZ, usual_shortest=0.4 * CORE_HZ, usual_longest=1.3 * CORE_HZ,
            rare_longest=2.0 * CORE_HZ, unusual_cost=2, stiffness=8, jump_cost=1.0,
            return_cost=0.5, break_cost=2.5, first_cost=1, beam=30, inertia=0.5,
        ))

    cdef run(self):
        """The first call should find some 10 s in the ring: it learns from all of it, then decides."""
        cdef Matcher matcher
        with nogil:
            self.envelope.run()
            self.band.run()
            if self.judged_candidates < self.envelope.candidate_count:
                self.take_stock()
        self.seek()
        self.follow_growth()
        for matcher in self.matchers:
            matcher.run(self.decided // POINT_FRAMES)
        self.judge(min(self.envelope.scanned, self.band.out.end - MATCH_LAG_POINTS))
        self.decide(self.judged_points)

    def advance(self):
        """Returns the frames of the beats that became final."""
        cdef int64_t known = self.beat_count
        self.run()
        return [self.beat(index).frame for index in range(known, self.beat_count)]

    cdef seek(self):
        """Seeks her shapes while beats go unmatched, less and less often, and otherwise once in a while."""
        cdef int64_t now = self.envelope.scanned, start = max(now - WINDOW_POINTS, 0) if self.searched else 0
        cdef bint lost = now > self.last_matched + UNMATCHED_POINTS
        if now < self.search_due:
            return
        if not (lost or self.strays >= MOST_STRAYS or now > self.searched + ROUTINE_PAUSE_POINTS):
            self.pause, self.strays = self.pause // 2, 0
            self.search_due = now + SHORTEST_PAUSE_POINTS
            return
        shapes = self.search.run(start, &self.recent)
        if support(shapes, start) > support(self.matchers, start) or (lost and self.has_turned(shapes, start)):
            self.adopt(shapes)
        self.pause = max(SHORTEST_PAUSE_POINTS, min(2 * self.pause, LONGEST_PAUSE_POINTS))
        self.searched, self.search_due, self.strays = now, now + self.pause, 0

    cdef bint has_turned(self, list shapes, int64_t start) except -1:
        """Whether they have her better than hers do, as tall and wide as she was. Another heart's may have her now."""
        cdef const int32_t* gains = self.envelope.gains
        cdef list old = hers_among(self.matchers), new = hers_among(shapes)
        if not old or support(new, start) <= support(old, start):
            return False
        cdef Matcher was = old[0], found = new[0]
        return (
            found.height(gains) * OUTGROWN > was.height(gains)
            and found.pitch_hz(gains) < TURNED_PITCH * was.pitch_hz(gains)
        )

    cdef follow_growth(self):
        """Seeks her shapes anew when the signal has grown, as it does when the electrodes take hold.

        `seek` cannot tell: a shape that is far too small matches every wave of hers, and the fetus too.
        """
        cdef int64_t now = self.envelope.scanned
        cdef const int32_t* gains = self.envelope.gains
        cdef Train none_known
        if self.envelope.level > OUTGROWN * self.lowest_level:
            self.grown_until = now + WINDOW_POINTS if self.lowest_level else 0
            self.lowest_level, self.outgrown = self.envelope.level, False
        self.lowest_level = min(self.lowest_level, self.envelope.level)
        if not self.growth_check_due <= now < self.grown_until:
            return
        self.growth_check_due = now + SHORTEST_PAUSE_POINTS
        none_known.count = 0
        shapes = self.search.run(max(now - WINDOW_POINTS, 0), &none_known)
        # The first search sees only a few grown beats, so a later one may overrule it.
        cdef double to_beat = 0 if self.outgrown else OUTGROWN * tallest(self.matchers, gains, 0, 0)
        if tallest(shapes, gains, TRUSTED_CLARITY, LEAST_GROWN_BEATS) > to_beat:
            self.adopt(shapes)
            self.outgrown = True

    cdef adopt(self, list shapes):
        self.matchers = shapes
        self.search.found, self.spare = self.spare, self.search.found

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
            span = (self.envelope.scanned - candidate.point) // SPAN_POINTS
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
            floors[index] = self.envelope.low_sums[(self.envelope.scanned - 11 * index) & POINT_MASK]
        self.noise_strength = sqrt(ranked(floors, 32, 7))

    cdef judge(self, int64_t until):
        """Scores the peaks of the matchers and the envelope up to that point, in the order of time."""
        cdef Matcher matcher, other
        cdef Sighting sighting
        cdef int64_t point
        cdef double score
        for point in range(self.judged_points, until):
            for matcher in self.matchers:
                if matcher.sights(point, &sighting):
                    for other in self.matchers:
                        if other.owner != matcher.owner:
                            sighting.size -= matcher.crosstalk(other, point)
                    score = (min(sighting.size, 1.1) - 0.5) / (SIZE_VARIANCE + sighting.noise * sighting.noise)
                    if matcher.owner == OTHER_HEART:
                        if score > 1:
                            matcher.accept(sighting.frame, True)
                    elif score > LEAST_SCORE:
                        self.trellis.add(Peak(sighting.frame, score, sighting.size))
            if self.judged_candidates < self.envelope.candidate_count and (
                self.envelope.candidate(self.judged_candidates).point <= point
            ):
                score = self.as_ectopic(self.judged_candidates)
                if score > LEAST_SCORE:
                    self.trellis.add(Peak(point * POINT_FRAMES, score, 0))
                self.judged_candidates += 1
        self.judged_points = max(until, self.judged_points)

    cdef bint is_settling(self, int64_t frame) except -1:
        """Whether a lead has just come back. Her usual strength is then unknown, and only a known shape counts."""
        cdef int64_t reach = SETTLING_FRAMES if self.matchers and frame > SETTLING_FRAMES else EDGE_FRAMES
        return self.timeline.at(frame + EDGE_FRAMES // 2).usable & ~self.timeline.at(frame - reach).usable != 0

    cdef double as_ectopic(self, int64_t index) except? -1:
        """The score of a peak of the envelope as a beat of a new shape."""
        cdef Candidate* candidate = self.envelope.candidate(index)
        cdef Candidate* earlier
        cdef Matcher matcher
        cdef double own = self.envelope.strength(candidate), strength = own / self.usual_strength
        cdef double least = max(LEAST_ECTOPIC, ECTOPIC_OVER_NOISE * self.noise_strength / self.usual_strength)
        cdef int64_t before, frame = candidate.point * POINT_FRAMES
        if candidate.sharpness > max(0.45, 1.3 * self.usual_sharpness):
            least = max(least, LEAST_SHARP_ECTOPIC)
        cdef double score = min(ECTOPIC_SCORE_PER_STRENGTH * (strength - least), MOST_ECTOPIC_SCORE)
        if score <= LEAST_SCORE or self.is_settling(frame):
            return LEAST_SCORE
        for matcher in self.matchers:
            if matcher.owner == MOTHER and matcher.size_near(candidate.point, OVERLAP_POINTS) > 0.8:
                return LEAST_SCORE
            if matcher.owner == OTHER_HEART and matcher.size_near(candidate.point, OVERLAP_POINTS) > 0.5 and (
                candidate.height < 1.5 * self.envelope.height_of(matcher.beats.frames, matcher.beats.count)
            ):
                return LEAST_SCORE
        for before in range(index - 1, max(index - 5, -1), -1):
            earlier = self.envelope.candidate(before)
            if candidate.point - earlier.point < T_WAVE_WITHIN_POINTS and (
                own < 0.75 * self.envelope.strength(earlier)
                and candidate.sharpness < max(0.6 * earlier.sharpness, 0.05)
            ):
                return min(score, -1.0)
        return score

    cdef decide(self, int64_t scanned):
        cdef Step[LONGEST_PATH] path
        cdef Matcher matcher, closest
        cdef Detection beat
        cdef int64_t point, until = (scanned - <int>DECISION_LAG_POINTS) * POINT_FRAMES
        cdef int step, length = self.trellis.best_path(self.decided - 4 * POINT_FRAMES, scanned * POINT_FRAMES, path)
        for step in range(length):
            beat = Detection(nearest(path[step].peak.time), 0, path[step].peak.size > 0.5, False)
            if not 0 <= beat.frame < until or distance(&self.recent, beat.frame) < 0.95 * SHORTEST_FRAMES:
                continue
            point, closest = nearest(path[step].peak.time / POINT_FRAMES), None
            for matcher in self.matchers:
                if matcher.owner == OTHER_HEART:
                    beat.crowded |= distance(&matcher.beats, beat.frame) < 3 * OVERLAP_POINTS * POINT_FRAMES // 2
                elif closest is None or matcher.size_near(point, 0) > closest.size_near(point, 0):
                    closest = matcher
            if beat.matched and closest is not None:
                # A mean that took in sharper beats would drift from her to a fetus of her size.
                sharpness = self.envelope.sharpness_at(point) / (closest.sharpness + 1e-9)
                suspect = closest.clarity < TRUSTED_CLARITY and sharpness > MOST_LEARNT_SHARPNESS
                closest.accept(path[step].peak.time, not (beat.crowded or suspect))
                beat.crowded |= sharpness > CROWDED_SHARPNESS and closest is self.matchers[0]
                self.last_matched = point
            else:
                self.strays += 1
            beat.contrast = max(
                0.85 * self.usual_strength / (self.noise_strength + 1),
                CONTRAST_PER_CLARITY * best_clarity(self.matchers),
            )
            append(&self.recent, beat.frame)
            self.beat(self.beat_count)[0] = beat
            self.beat_count += 1
        self.decided = max(until, self.decided)
