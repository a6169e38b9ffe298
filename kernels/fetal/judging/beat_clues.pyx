"""Clues to whether one beat is real, and whether another was missed before it.

Whose rhythm it is comes in only as the rhythm's standing, so a recognised fetus is judged by evidence alone.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t

from kernels.exact cimport log, nearest
from kernels.fetal.following.follower cimport Follower
from kernels.fetal.following.lattice cimport Peak
from kernels.fetal.following.lumps cimport LEAST_LUMPS, has_coupled_lumps, has_coupled_mother, shortest_hiding
from kernels.fetal.judging.owner_clues cimport maternal_hole
from kernels.fetal.judging.path_clues cimport change, log_odds_of, observed_s, soft
from kernels.relations cimport Train
from kernels.ring cimport CORE_HZ
from kernels.timeline cimport BLOCK_FRAMES, CLEAR, HELD_BLOCKS

cdef double NEAR_FRAMES = 1.2 * CORE_HZ, FAR_FRAMES = 2.8 * CORE_HZ
cdef double GAP_MARGIN_FRAMES = 0.15 * CORE_HZ
cdef double LONGEST_BETWEEN_FRAMES = 4.5 * CORE_HZ
cdef double ECTOPIC_MEMORY_FRAMES = 2 * CORE_HZ
cdef double EMPTY_RUN_EVIDENCE = 130
cdef double DUE_SHARE = 0.05  # of the usual interval, to either side
cdef double NO_PEAK_SCORE = -10, PLAIN_VISIBILITY = 10
cdef double EMPTY_VISIBILITY = 5, EMPTY_LOUDNESS = 3.5, EMPTY_SCORE = -1


cdef double evidence_per_s(Follower follower, double start, double stop, double seconds) noexcept nogil:
    cdef double total = 0
    cdef int index
    for index in range(follower.length):
        if start < follower.path[index].peak.time < stop:
            total += follower.path[index].gain
    return soft(total / (seconds + 0.3) / 3)


cdef Side describe_side(Follower follower, int index, int way, double usual) noexcept nogil:
    """`way` is -1 for before and 1 for after."""
    cdef double time = follower.path[index].peak.time, interval = follower.interval_before(index + (way > 0))
    cdef double near = time + way * NEAR_FRAMES, far = time + way * FAR_FRAMES
    cdef double observed = observed_s(follower, min(time, far), max(time, far))
    return Side(
        follower.path[index + way].peak.score / 4 if interval else -1,
        log_odds_of(follower.path[index + way].probability if interval else 0.1),
        change(interval, usual),
        evidence_per_s(follower, min(time, near), max(time, near), min(observed, NEAR_FRAMES / CORE_HZ)),
        evidence_per_s(follower, min(time, far), max(time, far), observed),
        observed,
    )


cdef Between describe_between(Follower follower, double last, double time, double usual) noexcept nogil:
    cdef double length = min(time - last, LONGEST_BETWEEN_FRAMES), best = NO_PEAK_SCORE, least = PLAIN_VISIBILITY
    cdef double start = max(time - length + GAP_MARGIN_FRAMES, follower.start), stop = time - GAP_MARGIN_FRAMES
    cdef double visibility, least_due = PLAIN_VISIBILITY, loudest = 1, hidden = 0
    cdef Peak* peak
    cdef int64_t index
    for index in range(follower.lattice.count - 1, follower.lattice.oldest() - 1, -1):
        peak = &follower.lattice.node(index).peak
        if peak.time < start:
            break
        if peak.time < stop:
            best = max(best, peak.score)
            hidden += follower.lattice.node(index).probability
    for index in range(nearest(start) // BLOCK_FRAMES, nearest(stop) // BLOCK_FRAMES):
        visibility = follower.usual.visibility[index & (HELD_BLOCKS - 1)] / follower.usual.spread[0]
        least = min(least, visibility)
        if fabs((index + 0.5) * BLOCK_FRAMES - last - usual) < DUE_SHARE * usual + BLOCK_FRAMES:
            least_due = min(least_due, visibility)
        if follower.timeline.block(index).zone == CLEAR:
            loudest = max(loudest, follower.noise.moment(index).loudness)
    return Between(
        log(length / CORE_HZ), log(length / usual) if usual else 0, best / 4, log_odds_of(min(hidden, 1.0)),
        -soft(least), -soft(least_due), log(loudest),
    )


cdef bint is_plainly_empty(const Between* between) noexcept nogil:
    """Whether a beat would have shown where it was due, and nothing of any shape lies there."""
    return (
        -between.due_blindness > soft(EMPTY_VISIBILITY)
        and between.loudness < log(EMPTY_LOUDNESS)
        and 4 * between.best_score < EMPTY_SCORE
    )


cdef bint may_hide_a_beat(Rhythm rhythm, const Between* between, double last, double time) except -1:
    """Whether that interval may be two, whatever the network says.

    It may if part of it went unseen, or if it is long while beats of a second shape are being passed over. One
    that has suddenly doubled must be known to be empty. Alone, it must be quiet. A run of them must have nothing
    in step with it, and be long enough for a second shape to have been found in the noise, had there been one.
    """
    cdef Follower follower = rhythm.follower
    if last + GAP_MARGIN_FRAMES < follower.start:
        return True
    if time < rhythm.passing_over_until and time - last > shortest_hiding(follower):
        return True
    if not rhythm.is_doubled(time - last):
        return False
    if 0 < follower.ectopic_until > time - ECTOPIC_MEMORY_FRAMES:
        return True
    cdef int doubled = rhythm.count_doubled()
    if doubled < LEAST_LUMPS:
        return between.loudness >= log(EMPTY_LOUDNESS)
    if doubled * follower.visibility * follower.visibility < EMPTY_RUN_EVIDENCE:
        return True
    return has_coupled_lumps(follower) or has_coupled_mother(follower)


cdef BeatClues describe_beat(Rhythm rhythm, int index, PathClues path, double usual, double last) noexcept nogil:
    """`usual` is the path's usual interval, and `last` the frame of the last final beat."""
    cdef Peak* peak = &rhythm.follower.path[index].peak
    cdef Train mother = rhythm.follower.timeline.maternal_beats(peak.time - 2 * FAR_FRAMES)
    cdef BeatClues clues
    clues.standing, clues.path = rhythm.standing, path
    clues.score, clues.seen = peak.score / 4, soft(peak.seen)
    clues.size = min(peak.seen / peak.expected, 3.0)
    clues.misfit = soft(peak.misfit / rhythm.follower.noise.leads)
    clues.zone, clues.crowded = rhythm.follower.timeline.at(nearest(peak.time)).zone, peak.crowded
    clues.change = change(rhythm.follower.interval_before(index), rhythm.follower.interval_before(index + 1))
    clues.ectopic, clues.log_odds = peak.ectopic, log_odds_of(rhythm.follower.path[index].probability)
    clues.maternal_hole = maternal_hole(&mother, peak.time, rhythm.follower.now())
    clues.before = describe_side(rhythm.follower, index, -1, usual)
    clues.after = describe_side(rhythm.follower, index, 1, usual)
    clues.between = describe_between(rhythm.follower, last, peak.time, usual)
    return clues
