"""Clues to how well a rhythm is seen. They say nothing of its looks or its rate.

All clues are doubles of the order of 1, and none depends on the signal's scale. Changing one means
training the networks again (docs/detector.md).
"""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from kernels.exact cimport clamp, median, nearest
from kernels.fetal.following.lattice cimport LONGEST_PATH, Peak
from kernels.fetal.following.pacing cimport USUAL_FRAMES
from kernels.ring cimport CORE_HZ
from kernels.timeline cimport BLOCK_FRAMES, BLOCK_HZ, CLEAR

cdef double LARGEST_CHANGE = 0.7
cdef double MIDWAY_SHARE = 0.06  # of the interval, to either side
cdef double LEAST_MIDWAY_SCORE = -4, MOST_MIDWAY_SCORE = 6
cdef double WINDOW_S = 12


cdef double change(double interval, double other) noexcept nogil:
    """On a scale that is fine near 0. A missing interval (0) gives the most."""
    if interval <= 0 or other <= 0:
        return soft(50 * LARGEST_CHANGE) + 0.5
    return soft(50 * min(2 * fabs(interval - other) / (interval + other), LARGEST_CHANGE))


cdef double observed_s(Follower follower, double start, double stop) noexcept nogil:
    cdef int64_t block
    cdef int count = 0
    start, stop = max(start, follower.start), min(stop, follower.now())
    for block in range(nearest(start) // BLOCK_FRAMES, nearest(stop) // BLOCK_FRAMES):
        count += follower.timeline.block(block).usable != 0
    return <double>count / BLOCK_HZ


cdef double midway_evidence(Follower follower, double since, double until) noexcept nogil:
    """The mean score halfway between the beats of that stretch. If it is positive, the true rate is double."""
    cdef int64_t node = follower.lattice.count - 1, oldest = follower.lattice.oldest()
    cdef double interval, middle, best, total = LEAST_MIDWAY_SCORE, count = 1
    cdef int index
    for index in range(follower.length - 1, 0, -1):
        interval = follower.interval_before(index)
        middle, best = follower.path[index].peak.time - interval / 2, LEAST_MIDWAY_SCORE
        if not interval or not since < middle < until:
            continue
        while node >= oldest and follower.lattice.node(node).peak.time > middle - MIDWAY_SHARE * interval:
            if follower.lattice.node(node).peak.time < middle + MIDWAY_SHARE * interval:
                best = max(best, follower.lattice.node(node).peak.score)
            node -= 1
        total += min(best, MOST_MIDWAY_SCORE)
        count += 1
    return total / count


cdef void describe_beats(Follower follower, double seconds, PathClues* clues) noexcept nogil:
    cdef double size, mean_size = 0, mean_square = 0, gained = 0, share = 1.0 / max(follower.length, 1)
    cdef Peak* peak
    cdef int index
    for index in range(follower.length):
        peak = &follower.path[index].peak
        size = min(peak.seen / peak.expected, 3.0)
        mean_size += share * size
        mean_square += share * size * size
        gained += follower.path[index].gain
        clues.mean_score += share * peak.score / 4
        clues.mean_expected += share * peak.expected
        clues.mean_misfit += share * soft(peak.misfit / follower.noise.leads)
        clues.mean_log_odds += share * log_odds_of(follower.path[index].probability)
        clues.in_qrs_share += share * (follower.timeline.at(nearest(peak.time)).zone != CLEAR)
    clues.mean_expected = soft(clues.mean_expected)
    clues.evidence = soft(gained / (seconds + 0.3) / 3)
    clues.size_spread = sqrt(max(mean_square - mean_size * mean_size, 0.0)) / (mean_size + 0.01)


cdef void describe_rhythm(Follower follower, double since, double seconds, PathClues* clues) noexcept nogil:
    cdef double[LONGEST_PATH] changes
    cdef double covered = 0, changed = 0, clutter = 0, scatter = 0
    cdef int64_t node
    cdef Peak* peak
    cdef int index, count = 0
    for index in range(1, follower.length):
        covered += follower.interval_before(index)
        if index > 1:
            changes[count] = change(follower.interval_before(index), follower.interval_before(index - 1))
            changed += changes[count]
            count += 1
    for node in range(follower.lattice.oldest(), follower.lattice.count):
        peak = &follower.lattice.node(node).peak
        if peak.time >= since:
            clutter += max(peak.score, 0.0)
            scatter += follower.lattice.node(node).scatter_gain
    for index in range(follower.length):
        clutter -= max(follower.path[index].peak.score, 0.0)
    clues.usual_change = median(changes, count) if count else change(0, 0)
    clues.mean_change = changed / count if count else change(0, 0)
    clues.coverage = min(covered / CORE_HZ / (seconds + 0.01), 1.0)
    clues.observed = seconds / WINDOW_S
    clues.clutter = soft(max(clutter, 0.0) / (seconds + 0.3))
    scatter = max(scatter - seconds * CORE_HZ / USUAL_FRAMES, 0.0)
    clues.rhythm_evidence = soft((follower.evidence_since(since) - scatter) / 10)
    clues.midway = midway_evidence(follower, since, follower.now())


cdef void describe_past(Rhythm rhythm, double since, PathClues* clues) noexcept nogil:
    cdef double now = rhythm.follower.now()
    clues.unseen_share = clamp((now - rhythm.follower.fitted_until) / (now - since + 1), 0, 1)
    clues.proof = soft(rhythm.proof.of_heart / 10)
    clues.proof_of_rhythm = soft((rhythm.proof.of_heart - max(rhythm.proof.of_scatter, 0.0)) / 10)
    clues.proof_seconds = rhythm.proof.seconds / WINDOW_S
    clues.own_likeness = max(rhythm.likeness_to_clear_waves(rhythm.follower), 0.6)


cdef PathClues describe_path(Rhythm rhythm, double since) noexcept nogil:
    cdef PathClues clues
    cdef double seconds = observed_s(rhythm.follower, since, rhythm.follower.now())
    cdef int lane, leads = 0
    memset(&clues, 0, sizeof(clues))
    describe_beats(rhythm.follower, seconds, &clues)
    describe_rhythm(rhythm.follower, since, seconds, &clues)
    describe_past(rhythm, since, &clues)
    for lane in range(rhythm.follower.noise.leads):
        leads += rhythm.follower.noise.usable >> lane & 1
    clues.leads = log(max(leads, 1))
    clues.spread = log(rhythm.follower.usual.spread[0])
    clues.qrs_spread = log(rhythm.follower.usual.spread[1] / rhythm.follower.usual.spread[0])
    return clues
