"""Finds what may be a beat of unknown shape in the long intervals of a path.

A lump is loud by itself, or it shows only when the intervals are laid over each other. A twin's beats and a
machine's pulses are no lumps. Samples are summed in int64, where the square of a sum of 64 still fits.
"""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from kernels.exact cimport nearest
from kernels.fetal.following.lattice cimport LONGEST_PATH
from kernels.fetal.noise cimport NoiseModel
from kernels.relations cimport SAME_BEAT_FRAMES, Train, distance
from kernels.ring cimport CORE_HZ, LANES
from kernels.timeline cimport BLOCK_FRAMES, CLEAR, Timeline

cdef enum:
    LAG_BLOCKS = 110  # of the longest interval that may hide a beat

ctypedef struct Overlay:
    # For one block of lags after the beats, on each lead.
    double[8] of_sum, of_each  # the energy of the intervals' sum, and the sum of their energies

cdef double SHORTEST_HIDING_FRAMES = 0.6 * CORE_HZ, SHORTEST_HIDING_PACES = 1.75
cdef double NEAREST_SHARE = 1.0 / 3  # of that, from a lump to another beat
cdef double LEAST_LOUDNESS = 1.8, LIKELY = 0.7, COMMON_SHARE = 0.4
cdef double COUPLED_LOUDNESS = 3.5, COUPLED_BEAT_SHARE = 0.1  # against the noise, and against the beat before
cdef double HER_COUPLING_FRAMES = 0.01 * CORE_HZ  # two hearts at one rate drift further apart than this
cdef double LEAST_RECURRENCE = 1.6  # by which the sum is louder than chance, on one lead; less on more


cdef double shortest_hiding(Follower follower) noexcept nogil:
    """The shortest interval that may hide a beat: one below 100 bpm, or a doubled one of a fast heart."""
    if not follower.pace:
        return SHORTEST_HIDING_FRAMES
    return min(SHORTEST_HIDING_FRAMES, SHORTEST_HIDING_PACES * follower.pace)


cdef int64_t loudest_between(NoiseModel noise, Timeline timeline, double start, double stop) noexcept nogil:
    """A frame outside the mother's beats, or 0 if it is all quiet."""
    cdef double loudness, best = LEAST_LOUDNESS
    cdef int64_t block, frame = 0
    for block in range(nearest(start) // BLOCK_FRAMES, nearest(stop) // BLOCK_FRAMES + 1):
        loudness = noise.moment(block - 1).loudness + noise.moment(block).loudness + noise.moment(block + 1).loudness
        if loudness > 3 * best and timeline.block(block - 1).zone == timeline.block(block + 1).zone == CLEAR:
            best, frame = loudness / 3, block * BLOCK_FRAMES + BLOCK_FRAMES // 2
    return frame


cdef bint is_anothers(list others, double frame) except -1:
    cdef Follower other
    cdef Train beats
    for other in others:
        beats = other.all_beats()
        if distance(&beats, frame) < SAME_BEAT_FRAMES:
            return True
    return False


cdef int find_long_intervals(Follower follower, Lump* lumps) noexcept nogil:
    cdef double shortest = shortest_hiding(follower)
    cdef int index, count = 0
    for index in range(1, follower.length):
        lumps[count] = Lump(0, follower.path[index - 1].peak.time, follower.path[index].peak.time)
        count += shortest < lumps[count].after - lumps[count].before < LAG_BLOCKS * BLOCK_FRAMES and (
            min(follower.path[index - 1].probability, follower.path[index].probability) > LIKELY
        )
    return count


cdef int find_loud_lumps(Follower follower, list others, Lump* lumps) except -1:
    cdef double margin = NEAREST_SHARE * shortest_hiding(follower)
    cdef Lump lump
    cdef int index, count = 0
    for index in range(find_long_intervals(follower, lumps)):
        lump = lumps[index]
        lump.frame = loudest_between(follower.noise, follower.timeline, lump.before + margin, lump.after - margin)
        lumps[count] = lump
        count += lump.frame > 0 and not is_anothers(others, lump.frame)
    return count


cdef bint are_common(Follower follower, int count) noexcept nogil:
    """Whether so many lumps are a pattern. Among the many long intervals of a slow heart, noise makes a few."""
    cdef Lump[LONGEST_PATH] intervals
    return count >= LEAST_LUMPS and count >= COMMON_SHARE * find_long_intervals(follower, intervals)


cdef int most_in_step(const double* delays, int count, double within) noexcept nogil:
    cdef int index, other, near, most = 0
    for index in range(count):
        near = 0
        for other in range(count):
            near += fabs(delays[other] - delays[index]) < within
        most = max(most, near)
    return most


cdef bint has_coupled_mother(Follower follower) noexcept nogil:
    """Whether her beats commonly lie at one distance from the beat before. Wide fetal beats can pass for hers."""
    cdef Lump[LONGEST_PATH] lumps
    cdef double[LONGEST_PATH] delays
    cdef double margin = NEAREST_SHARE * shortest_hiding(follower)
    cdef Train mother = follower.timeline.maternal_beats(follower.path[0].peak.time)
    cdef int index, hers = 0, count = 0
    for index in range(find_long_intervals(follower, lumps)):
        while hers < mother.count and mother.frames[hers] < lumps[index].before + margin:
            hers += 1
        if hers < mother.count and mother.frames[hers] < lumps[index].after - margin:
            delays[count] = mother.frames[hers] - lumps[index].before
            count += 1
    return are_common(follower, most_in_step(delays, count, HER_COUPLING_FRAMES))


cdef bint has_coupled_lumps(Follower follower) except -1:
    """Whether loud lumps, of whatever shapes, commonly lie at one distance from the beat before."""
    cdef Lump[LONGEST_PATH] lumps
    cdef double[LONGEST_PATH] delays
    cdef double loudness
    cdef int index, count = 0
    for index in range(find_loud_lumps(follower, [], lumps)):
        loudness = follower.noise.loudest_near(lumps[index].frame // BLOCK_FRAMES)
        delays[count] = lumps[index].frame - lumps[index].before
        count += loudness > max(
            COUPLED_LOUDNESS,
            COUPLED_BEAT_SHARE * follower.noise.loudest_near(nearest(lumps[index].before) // BLOCK_FRAMES),
        )
    return are_common(follower, most_in_step(delays, count, SAME_BEAT_FRAMES))


cdef inline bint is_in_view(Follower follower, const Lump* lump, int64_t frame) noexcept nogil:
    return frame < lump.after - NEAREST_SHARE * shortest_hiding(follower) and follower.timeline.at(frame).zone == CLEAR


cdef Overlay overlay_at(Follower follower, const Lump* lumps, int count, int block) noexcept nogil:
    cdef int64_t[BLOCK_FRAMES * LANES] sums
    cdef int64_t[LANES] squares
    cdef const int32_t* samples
    cdef Overlay overlay
    cdef int64_t frame
    cdef int index, sample
    memset(sums, 0, sizeof(sums))
    memset(squares, 0, sizeof(squares))
    memset(&overlay, 0, sizeof(overlay))
    for index in range(count):
        frame = nearest(lumps[index].before) + block * BLOCK_FRAMES
        if is_in_view(follower, &lumps[index], frame + BLOCK_FRAMES // 2):
            samples = follower.noise.signal.at(frame)
            for sample in range(BLOCK_FRAMES * LANES):
                sums[sample] += samples[sample]
                squares[sample & (LANES - 1)] += <int64_t>samples[sample] * samples[sample]
    for sample in range(BLOCK_FRAMES * LANES):
        overlay.of_sum[sample & (LANES - 1)] += sums[sample] * sums[sample]
        overlay.of_each[sample & (LANES - 1)] = squares[sample & (LANES - 1)]
    return overlay


cdef double recurrence(const Overlay* three, int usable) noexcept nogil:
    """How much louder than chance three blocks' sum is. A single burst, however loud, adds nothing."""
    cdef double excess = 0, each
    cdef int lane, leads = 0
    for lane in range(LANES):
        each = three[0].of_each[lane] + three[1].of_each[lane] + three[2].of_each[lane]
        if usable >> lane & 1 and each > 0:
            excess += (three[0].of_sum[lane] + three[1].of_sum[lane] + three[2].of_sum[lane]) / each - 1
            leads += 1
    return excess / sqrt(max(leads, 1))


cdef int find_recurring_lump(Follower follower, list others, Lump* lumps) except -1:
    """The same lump in each interval, at one distance from the beat before; or none."""
    cdef Overlay[LAG_BLOCKS] overlays
    cdef double excess, most = LEAST_RECURRENCE
    cdef int block, index, lag = 0, kept = 0, count = find_long_intervals(follower, lumps)
    cdef int first = nearest(NEAREST_SHARE * shortest_hiding(follower)) // BLOCK_FRAMES
    if count <= LEAST_LUMPS:
        return 0
    for block in range(first, LAG_BLOCKS):
        overlays[block] = overlay_at(follower, lumps, count, block)
    for block in range(first + 1, LAG_BLOCKS - 1):
        excess = recurrence(&overlays[block - 1], follower.noise.usable)
        if excess > most:
            most, lag = excess, block * BLOCK_FRAMES + BLOCK_FRAMES // 2
    for index in range(count if lag else 0):
        lumps[kept] = Lump(nearest(lumps[index].before) + lag, lumps[index].before, lumps[index].after)
        kept += is_in_view(follower, &lumps[kept], lumps[kept].frame) and not (
            is_anothers(others, lumps[kept].frame)
        )
    return kept


cdef bint has_recurring_lump(Follower follower, list others) except -1:
    cdef Lump[LONGEST_PATH] lumps
    return find_recurring_lump(follower, others, lumps) >= LEAST_LUMPS


cdef bint are_hers(Follower follower, const Lump* lumps, int count) noexcept nogil:
    """Whether nearly all lie at one distance from a beat of the mother's."""
    cdef Train mother = follower.timeline.maternal_beats(lumps[0].frame - 2 * CORE_HZ)
    cdef int hers, index, near
    for hers in range(mother.count):
        if fabs(mother.frames[hers] - lumps[count // 2].frame) < 0.7 * CORE_HZ:
            near = 0
            for index in range(count):
                near += SAME_BEAT_FRAMES * 0.75 > distance(
                    &mother, lumps[index].frame + mother.frames[hers] - lumps[count // 2].frame
                )
            if near > 0.75 * count:
                return True
    return False
