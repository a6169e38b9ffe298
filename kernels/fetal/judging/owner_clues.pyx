"""Clues to whose a rhythm is: a fetus's, the mother's own, or a machine's.

Most are relations between it and the mother, which hold for a new fetus and behind any filter. What she
looks like is not among them. Means are read in the rings' format, and the rest is doubles.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from kernels cimport lanes
from kernels.exact cimport clamp, log, ranked
from kernels.fetal.following.follower cimport Follower
from kernels.fetal.following.pacing cimport USUAL_FRAMES
from kernels.fetal.judging.path_clues cimport change, describe_details, soft
from kernels.relations cimport LONGEST_TRAIN, Steadiness, intrusion, locking, phase_locking, steadiness
from kernels.ring cimport CORE_HZ, LANES
from kernels.timeline cimport OUTLINE_HALF, OUTLINE_LENGTH

cdef enum:
    CORE_HALF_FRAMES = 10
    BODY_HALF_FRAMES = 18
    ENDS_FROM_FRAMES = 25
    LIKENESS_REACH_FRAMES = 14

cdef double SLOWEST_MATERNAL_FRAMES = 1.6 * CORE_HZ
cdef double INTRUDING_FRAMES = 0.18 * CORE_HZ, CLOSE_FRAMES = 0.08 * CORE_HZ
cdef double LEAST_LOG_HEIGHT = -3.5, MOST_LOG_HEIGHT = 1.5  # a mother over 30 times as tall is no more cause for doubt
cdef double LEAST_COVERAGE = 0.7
cdef double HISTORY_FRAMES = 30 * CORE_HZ


cdef double bend_energy(const double* wave, int lag) noexcept nogil:
    """The second difference at a lag passes most at 250 / lag Hz."""
    cdef double bend, energy = 1e-30
    cdef int frame
    for frame in range(OUTLINE_HALF - BODY_HALF_FRAMES, OUTLINE_HALF + BODY_HALF_FRAMES + 1):
        bend = wave[frame + lag] - 2 * wave[frame] + wave[frame - lag]
        energy += bend * bend
    return energy


cdef Looks looks_of(const int32_t* outline, const double* gains) noexcept nogil:
    """Of a mean beat, seen through those gains on the leads."""
    cdef double[OUTLINE_LENGTH] wave
    cdef double slope, slopes = 1e-30, central = 0, energy = 1e-30, ends = 0
    cdef int frame, lane
    for frame in range(OUTLINE_LENGTH):
        wave[frame] = 0
        for lane in range(LANES):
            wave[frame] += gains[lane] * outline[frame * LANES + lane]
    for frame in range(2, OUTLINE_LENGTH - 2):
        slope = wave[frame + 2] - wave[frame - 2]
        slopes += slope * slope
        central += slope * slope * (abs(frame - OUTLINE_HALF) <= CORE_HALF_FRAMES)
        energy += wave[frame] * wave[frame]
        ends += wave[frame] * wave[frame] * (abs(frame - OUTLINE_HALF) >= ENDS_FROM_FRAMES)
    cdef double middle = bend_energy(wave, 12)
    return Looks(
        0.5 * log(bend_energy(wave, 4) / middle), 0.5 * log(bend_energy(wave, 7) / middle),
        0.5 * log(bend_energy(wave, 21) / middle), central / slopes, 0.5 * log(ends / energy + 0.003),
    )


cdef double weighted_product(const int32_t* one, const int32_t* other, const double* weights) noexcept nogil:
    return lanes.weighted_dot(one, other, 2 * ENDS_FROM_FRAMES + 1, weights)


cdef void compare_outlines(Follower follower, Relation* clues) noexcept nogil:
    """This beat's height and likeness against hers, over all leads."""
    cdef const int32_t* hers = follower.timeline.maternal_outline + (OUTLINE_HALF - ENDS_FROM_FRAMES) * LANES
    cdef const int32_t* own = follower.template.outline + (OUTLINE_HALF - ENDS_FROM_FRAMES) * LANES
    cdef double[LANES] weights
    cdef double best = 0
    cdef int lane, shift
    for lane in range(LANES):
        weights[lane] = follower.noise.usable >> lane & 1
    cdef double her_energy = weighted_product(hers, hers, weights) + 1
    cdef double own_energy = weighted_product(own, own, weights) + 1
    for shift in range(-LIKENESS_REACH_FRAMES, LIKENESS_REACH_FRAMES + 1, 2):
        best = max(best, weighted_product(hers + shift * LANES, own, weights))
    clues.height = clamp(0.5 * log(own_energy / her_energy), LEAST_LOG_HEIGHT, MOST_LOG_HEIGHT)
    clues.likeness = best / sqrt(her_energy * own_energy)


cdef Mother describe_mother(Timeline timeline, const Train* beats, double since, double now) noexcept nogil:
    cdef double interval, covered = 0
    cdef int index, count = beats.count
    for index in range(1, count):
        interval = beats.frames[index] - beats.frames[index - 1]
        covered += interval * (interval < SLOWEST_MATERNAL_FRAMES)
    interval = (beats.frames[count - 1] - beats.frames[0]) / (count - 1) if count > 1 else 4 * CORE_HZ
    return Mother(
        interval=log(interval / USUAL_FRAMES),
        coverage=covered / (now - since + 1),
        contrast=soft(timeline.mother(timeline.maternal_count - 1).contrast) if count else 0,
    )


cdef bint is_mother_lost(Timeline timeline, double since, double now) noexcept nogil:
    """Whether she has been seen, but not for most of that stretch. Any rhythm that is left may then be hers."""
    cdef Train beats = timeline.maternal_beats(since)
    return timeline.maternal_count > 0 and describe_mother(timeline, &beats, since, now).coverage < LEAST_COVERAGE


cdef double usual_maternal_interval(const Train* mother) noexcept nogil:
    """On the short side, since missed beats lengthen some."""
    cdef double[LONGEST_TRAIN] intervals
    cdef int index
    for index in range(mother.count - 1):
        intervals[index] = mother.frames[index + 1] - mother.frames[index]
    return ranked(intervals, mother.count - 1, mother.count // 3) if mother.count > 2 else CORE_HZ


cdef double span_around(const Train* mother, double time, double now) noexcept nogil:
    cdef double before = max(time - 4 * CORE_HZ, 0.0), after = min(time + 4 * CORE_HZ, now)
    cdef int index
    for index in range(mother.count):
        if mother.frames[index] > time:
            after = min(after, mother.frames[index])
            break
        before = max(before, mother.frames[index])
    return max(after - before, 1.0)


cdef double maternal_hole(const Train* mother, double time, double now) noexcept nogil:
    """How long the mother's interval around that time is, against her usual one."""
    return log(span_around(mother, time, now) / usual_maternal_interval(mother))


cdef void describe_relation(Rhythm rhythm, const Train* beats, const Train* mother, Relation* clues) noexcept nogil:
    cdef double now = rhythm.follower.now(), usual = usual_maternal_interval(mother), spans = 0
    cdef Train long_beats = rhythm.history(now - HISTORY_FRAMES)
    cdef Train long_mother = rhythm.follower.timeline.maternal_beats(now - HISTORY_FRAMES)
    cdef int index
    clues.locks_her, clues.locked_to_her = locking(beats, mother), locking(mother, beats)
    clues.long_locks_her = locking(&long_beats, &long_mother)
    clues.long_locked_to_her = locking(&long_mother, &long_beats)
    clues.phase_locking = phase_locking(beats, mother)
    clues.long_phase_locking = phase_locking(&long_beats, &long_mother)
    clues.intrusion = log(intrusion(beats, mother, INTRUDING_FRAMES) + 0.1)
    clues.close_intrusion = log(intrusion(beats, mother, CLOSE_FRAMES) + 0.1)
    clues.rate_distance = change(rhythm.follower.usual_interval(), usual)
    for index in range(beats.count):
        spans += min(span_around(mother, beats.frames[index], now) / usual, 3.0)
    clues.holes = spans / max(beats.count, 1)


cdef OwnerClues describe_owner(Rhythm rhythm, Rhythm sibling, PathClues path, double since) noexcept nogil:
    cdef OwnerClues clues
    cdef Train others, beats = rhythm.follower.all_beats(), mother = rhythm.follower.timeline.maternal_beats(since)
    cdef Steadiness line = steadiness(&beats)
    memset(&clues, 0, sizeof(clues))
    clues.path, clues.details = path, describe_details(rhythm, since)
    clues.interval = log(max(rhythm.follower.usual_interval(), 50.0) / USUAL_FRAMES)
    clues.wander, clues.jitter = log(min(line.wander, 30.0) + 0.05), log(min(line.jitter, 30.0) + 0.05)
    clues.long_wander = log(min(rhythm.long_steadiness().wander, 30.0) + 0.05)
    if sibling is not None:
        others = sibling.follower.beats_above(0)
        clues.locked_to_sibling = locking(&others, &beats)
    clues.looks = looks_of(rhythm.follower.template.outline, rhythm.follower.template.unmixing)
    clues.mother = describe_mother(rhythm.follower.timeline, &mother, since, rhythm.follower.now())
    compare_outlines(rhythm.follower, &clues.relation)
    describe_relation(rhythm, &beats, &mother, &clues.relation)
    return clues
