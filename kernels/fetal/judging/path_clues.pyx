"""Clues to how well a rhythm is seen. They say nothing of its looks or its rate.

All clues are doubles of the order of 1, and none depends on the signal's scale. Changing one means
training the networks again (docs/training.md).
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
# These clues stop here, or a network learns to doubt a fetus for being clearer than those that it has met.
cdef double PLAIN_EXPECTED = 2.3, PLAIN_MEAN_SCORE = 3, PLAIN_MIDWAY = -3
cdef double DEEPEST_BREATH_SHARE = 0.15  # a larger change of the interval is a missed or a premature beat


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


cdef PathClues describe_path(Rhythm rhythm, double since) noexcept nogil:
    cdef double now = rhythm.follower.now(), seconds = observed_s(rhythm.follower, since, now)
    cdef double evidence = rhythm.follower.evidence_since(since), covered = 0, expected = 0, log_odds = 0
    cdef int index, beats = max(rhythm.follower.length, 1)
    for index in range(rhythm.follower.length):
        covered += rhythm.follower.interval_before(index)
        expected += rhythm.follower.path[index].peak.expected
        log_odds += log_odds_of(rhythm.follower.path[index].probability)
    return PathClues(
        evidence=soft(evidence / (seconds + 0.3) / 3),
        proof=soft(rhythm.proof.of_heart / 10),
        unseen_share=clamp((now - rhythm.follower.fitted_until) / (now - since + 1), 0, 1),
        mean_expected=min(soft(expected / beats), PLAIN_EXPECTED),
        mean_log_odds=log_odds / beats,
        coverage=min(covered / CORE_HZ / (seconds + 0.01), 1.0),
    )


cdef void describe_beats(Follower follower, PathDetails* details) noexcept nogil:
    cdef double size, mean_size = 0, mean_square = 0, share = 1.0 / max(follower.length, 1)
    cdef Peak* peak
    cdef int index
    for index in range(follower.length):
        peak = &follower.path[index].peak
        size = min(peak.seen / peak.expected, 3.0)
        mean_size += share * size
        mean_square += share * size * size
        details.mean_score += share * peak.score / 4
        details.mean_misfit += share * soft(peak.misfit / follower.noise.leads)
        details.in_qrs_share += share * (follower.timeline.at(nearest(peak.time)).zone != CLEAR)
    details.mean_score = min(details.mean_score, PLAIN_MEAN_SCORE)
    details.size_spread = sqrt(max(mean_square - mean_size * mean_size, 0.0)) / (mean_size + 0.01)


cdef void describe_changes(Follower follower, PathDetails* details) noexcept nogil:
    cdef double[LONGEST_PATH] changes
    cdef double changed = 0
    cdef int index, count = max(follower.length - 2, 0)
    for index in range(count):
        changes[index] = change(follower.interval_before(index + 2), follower.interval_before(index + 1))
        changed += changes[index]
    details.usual_change = median(changes, count) if count else change(0, 0)
    details.mean_change = changed / count if count else change(0, 0)


cdef double breathing_regularity(Follower follower) noexcept nogil:
    """From 0 to 1: how well a change of the interval foretells the one 2, 3 or 4 beats later.

    The very next one is left out, since any error of timing ties two neighbours together.
    """
    cdef double[LONGEST_PATH] steps
    cdef double before, after, product, energy = 1, best = 0
    cdef int index, lag, count = max(follower.length - 2, 0)
    for index in range(count):
        before, after = follower.interval_before(index + 1), follower.interval_before(index + 2)
        steps[index] = after - before if fabs(after - before) < DEEPEST_BREATH_SHARE * before else 0
        energy += steps[index] * steps[index]
    for lag in range(2, 5):
        product = 0
        for index in range(lag, count):
            product += steps[index] * steps[index - lag]
        best = max(best, fabs(product))
    return best / energy


cdef double evidence_beyond_scatter(Follower follower, double since, double seconds) noexcept nogil:
    cdef double scatter = -seconds * CORE_HZ / USUAL_FRAMES
    cdef int64_t node
    for node in range(follower.lattice.oldest(), follower.lattice.count):
        if follower.lattice.node(node).peak.time >= since:
            scatter += follower.lattice.node(node).scatter_gain
    return follower.evidence_since(since) - max(scatter, 0.0)


cdef double clutter_since(Follower follower, double since) noexcept nogil:
    cdef double clutter = 0
    cdef int64_t index
    for index in range(follower.lattice.oldest(), follower.lattice.count):
        if follower.lattice.node(index).peak.time >= since:
            clutter += max(follower.lattice.node(index).peak.score, 0.0)
    for index in range(follower.length):
        clutter -= max(follower.path[index].peak.score, 0.0)
    return max(clutter, 0.0)


cdef PathDetails describe_details(Rhythm rhythm, double since) noexcept nogil:
    cdef PathDetails details
    cdef double now = rhythm.follower.now(), seconds = observed_s(rhythm.follower, since, now)
    cdef int lane, leads = 0
    memset(&details, 0, sizeof(details))
    describe_beats(rhythm.follower, &details)
    describe_changes(rhythm.follower, &details)
    for lane in range(rhythm.follower.noise.leads):
        leads += rhythm.follower.noise.usable >> lane & 1
    details.rhythm_evidence = soft(evidence_beyond_scatter(rhythm.follower, since, seconds) / 10)
    details.proof_of_rhythm = soft((rhythm.proof.of_heart - max(rhythm.proof.of_scatter, 0.0)) / 10)
    details.breathing = breathing_regularity(rhythm.follower)
    details.clutter = soft(clutter_since(rhythm.follower, since) / (seconds + 0.3))
    details.midway = max(midway_evidence(rhythm.follower, since, now), PLAIN_MIDWAY)
    details.leads = log(max(leads, 1))
    details.spread = log(rhythm.follower.usual.spread[0])
    details.qrs_spread = log(rhythm.follower.usual.spread[1] / rhythm.follower.usual.spread[0])
    details.observed, details.proof_seconds = seconds / WINDOW_S, rhythm.proof.seconds / WINDOW_S
    details.own_likeness = max(rhythm.likeness_to_clear_waves(rhythm.follower), 0.6)
    return details
