"""The clues by which a beat is judged: some about its whole path, some about the beat itself.

All are doubles of the order of 1, and none depends on the signal's scale. Changing one means
training the verdict again (docs/detector.md).
"""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

from kernels.exact cimport clamp, log, median, nearest, ranked
from kernels.fetal.seeds cimport locking
from kernels.fetal.template cimport HALF, LENGTH
from kernels.ring cimport CORE_HZ
from kernels.timeline cimport BLOCK_FRAMES, CLEAR, HELD_MATERNAL, UNCANCELLED_QRS, Marks
from kernels.trellis cimport LONGEST_PATH, NODES, Peak, Step

NAMES = (
    "worth", "mean_score", "mean_seen", "mean_expected", "size_spread", "denied_share", "in_qrs_share",
    "mean_misfit", "usual_interval", "usual_change", "mean_change", "coverage", "observed", "clutter",
    "maternal_locking", "maternal_rate_distance", "maternal_contrast", "uncancelled_share", "leads",
    "sharpness", "compactness", "second_wave", "spread", "qrs_spread", "unseen_share", "long_evidence",
    "agreement", "age", "maternal_irregularity", "maternal_coverage", "maternal_avoidance", "over_maternal",
    "narrowness",
    "score", "seen", "size", "misfit", "in_qrs", "score_before", "score_after", "odd_before", "odd_after",
    "change", "change_before", "change_after", "margin", "worth_just_before", "worth_just_after",
    "worth_before", "worth_after", "observed_before", "observed_after", "run_before", "run_after",
    "maternal_hole",
)

cdef int LOCKING = NAMES.index("maternal_locking"), COVERAGE = NAMES.index("maternal_coverage")
cdef int CONTRAST = NAMES.index("maternal_contrast"), IRREGULARITY = NAMES.index("maternal_irregularity")
cdef double NEAR_FRAMES = 1.2 * CORE_HZ, FAR_FRAMES = 2.8 * CORE_HZ
cdef double SLOWEST_MATERNAL_FRAMES = 1.3 * CORE_HZ, REFRACTORY_FRAMES = 0.18 * CORE_HZ
cdef double LARGEST_CHANGE = 0.7
cdef double ELSEWHERE_FRAMES = 20  # a peak this far away would be another beat


cdef inline double soft(double value) noexcept nogil:
    return log(1 + value) if value > 0 else -log(1 - value)


cdef inline double change(double interval, double other) noexcept nogil:
    """On a scale that is fine near 0. A missing interval (0) gives the most."""
    if interval <= 0 or other <= 0:
        return soft(50 * LARGEST_CHANGE) + 0.5
    return soft(50 * min(2 * fabs(interval - other) / (interval + other), LARGEST_CHANGE))


cdef inline double interval_before(Follower follower, int index) noexcept nogil:
    if not 0 < index < follower.length or not follower.path[index].linked:
        return 0
    return follower.path[index].peak.time - follower.path[index - 1].peak.time


cdef double observed_s(Follower follower, double start, double stop) noexcept nogil:
    cdef int64_t block
    cdef int count = 0
    start, stop = max(start, follower.start), min(stop, follower.now())
    for block in range(nearest(start) // BLOCK_FRAMES, nearest(stop) // BLOCK_FRAMES):
        count += follower.timeline.block(block).usable != 0
    return <double>count * BLOCK_FRAMES / CORE_HZ


cdef double worth_per_s(Follower follower, double start, double stop, double seconds) noexcept nogil:
    cdef double total = 0
    cdef int index
    for index in range(follower.length):
        if start < follower.path[index].peak.time < stop:
            total += follower.path[index].gain
    return soft(total / (seconds + 0.3) / 3)


cdef double usual_interval(Follower follower) noexcept nogil:
    cdef double[LONGEST_PATH] intervals
    cdef int index, count = 0
    for index in range(1, follower.length):
        intervals[count] = interval_before(follower, index)
        count += intervals[count] > 0
    return median(intervals, count)


cdef void describe_beats(Follower follower, double seconds, double* clues) noexcept nogil:
    cdef double size, mean_size = 0, share = 1.0 / max(follower.length, 1)
    cdef Peak* peak
    cdef int index
    for index in range(8):
        clues[index] = 0
    for index in range(follower.length):
        peak = &follower.path[index].peak
        size = min(peak.seen / peak.expected, 3.0)
        mean_size += share * size
        clues[0] += follower.path[index].gain
        clues[1] += share * peak.score / 4
        clues[2] += share * soft(peak.seen)
        clues[3] += share * soft(peak.expected)
        clues[4] += share * size * size
        clues[5] += share * (peak.score < 0)
        clues[6] += share * (follower.timeline.at(nearest(peak.time)).zone != CLEAR)
        clues[7] += share * soft(peak.misfit / follower.noise.leads)
    clues[0] = soft(clues[0] / (seconds + 0.3) / 3)
    clues[4] = sqrt(max(clues[4] - mean_size * mean_size, 0.0)) / (mean_size + 0.01)


cdef void describe_rhythm(Follower follower, double since, double seconds, double* clues) noexcept nogil:
    cdef double[LONGEST_PATH] changes
    cdef double covered = 0, changed = 0, clutter = 0
    cdef int64_t node
    cdef Peak* peak
    cdef int index, count = 0
    for index in range(1, follower.length):
        covered += interval_before(follower, index)
        if index > 1:
            changes[count] = change(interval_before(follower, index), interval_before(follower, index - 1))
            changed += changes[count]
            count += 1
    for node in range(max(follower.trellis.count - NODES, 0), follower.trellis.count):
        peak = &follower.trellis.node(node).peak
        if peak.time >= since and peak.score > 0:
            clutter += peak.score
    for index in range(follower.length):
        clutter -= max(follower.path[index].peak.score, 0.0)
    clues[0] = log(max(usual_interval(follower), 100.0) / (0.43 * CORE_HZ))
    clues[1] = median(changes, count) if count else change(0, 0)
    clues[2] = changed / count if count else change(0, 0)
    clues[3] = min(covered / CORE_HZ / (seconds + 0.01), 1.0)
    clues[4] = seconds / 12
    clues[5] = soft(max(clutter, 0.0) / (seconds + 0.3))


cdef void describe_mother(Follower follower, double since, double* clues) noexcept nogil:
    cdef double[HELD_MATERNAL] mother
    cdef double[LONGEST_PATH] beats
    cdef int64_t block, first = nearest(since) // BLOCK_FRAMES
    cdef int index, uncancelled = 0, usable = 0, count = follower.timeline.maternal_frames(since, mother)
    cdef Marks* marks
    for index in range(follower.length):
        beats[index] = follower.path[index].peak.time
    clues[0] = locking(beats, follower.length, mother, count)
    clues[1] = change(usual_interval(follower), (mother[count - 1] - mother[0]) / (count - 1) if count > 1 else 0)
    clues[2] = soft(follower.timeline.mother(follower.timeline.maternal_count - 1).contrast) if count else 0
    for block in range(first, follower.noise.ready):
        marks = follower.timeline.block(block)
        uncancelled += marks.zone == UNCANCELLED_QRS
        usable |= marks.usable
    clues[3] = 10.0 * uncancelled / max(follower.noise.ready - first, 1)
    count = 0
    for index in range(follower.noise.leads):
        count += usable >> index & 1
    clues[4] = log(max(count, 1))


cdef void describe_missed_mother(Follower follower, double since, double* clues) noexcept nogil:
    """Signs that these beats are her own, which her detector missed: they fill holes in her rhythm."""
    cdef double[HELD_MATERNAL] mother
    cdef double interval, time, changed = 0, covered = 0, near = 0, share = 1 / (follower.now() - since + 1)
    cdef int index, other = 0, close = 0, count = follower.timeline.maternal_frames(since, mother)
    for index in range(1, count):
        interval = mother[index] - mother[index - 1]
        covered += interval * (interval < SLOWEST_MATERNAL_FRAMES)
        near += min(interval, 2 * REFRACTORY_FRAMES)
        changed += change(interval, mother[index - 1] - mother[index - 2]) if index > 1 else 0
    for index in range(follower.length if count else 0):
        time = follower.path[index].peak.time
        while other + 1 < count and mother[other] < time - REFRACTORY_FRAMES:
            other += 1
        close += fabs(mother[other] - time) < REFRACTORY_FRAMES
    clues[0] = changed / (count - 2) if count > 2 else change(0, 0)
    clues[1] = covered * share
    clues[2] = log((close + 1) / (follower.length * near * share + 1))
    clues[3] = 1
    if count:
        clues[3] = log(
            (follower.template.peak_to_peak[follower.template.clearest] + 1.0)
            / (follower.timeline.mother(follower.timeline.maternal_count - 1).amplitude + 1)
        )


cdef double narrowness(const double* wave) noexcept nogil:
    """The wave's energy near 45 Hz over that near 20 Hz."""
    cdef double quick, slow, quicks = 1e-30, slows = 1e-30
    cdef int frame
    for frame in range(12, LENGTH - 12):
        quick = wave[frame + 5] - 2 * wave[frame] + wave[frame - 5]
        slow = wave[frame + 12] - 2 * wave[frame] + wave[frame - 12]
        quicks += quick * quick
        slows += slow * slow
    return 0.5 * log(quicks / slows)


cdef void describe_template(Follower follower, double* clues) noexcept nogil:
    cdef const double* wave = follower.template.plain_wave
    cdef double slope, bend, slopes = 1e-30, bends = 1e-30, central = 0
    cdef int frame
    for frame in range(2, LENGTH - 2):
        slope, bend = wave[frame + 1] - wave[frame - 1], wave[frame + 2] - 2 * wave[frame] + wave[frame - 2]
        slopes += slope * slope
        bends += bend * bend
        central += slope * slope * (abs(frame - HALF) <= HALF // 2)
    clues[0] = 0.5 * log(bends / slopes)
    clues[1] = central / slopes
    clues[2] = follower.template.strength[1] / follower.template.strength[0] if follower.template.rank > 1 else 0
    clues[3] = log(follower.spread[0])
    clues[4] = log(follower.spread[1] / follower.spread[0])


cdef void describe_path(Follower follower, double since, Record record, double* clues) noexcept nogil:
    """Writes the first PATH_CLUES."""
    cdef double seconds = observed_s(follower, since, follower.now())
    describe_beats(follower, seconds, clues)
    describe_rhythm(follower, since, seconds, clues + 8)
    describe_mother(follower, since, clues + 14)
    describe_template(follower, clues + 19)
    clues[24] = clamp((follower.now() - follower.fitted_until) / (follower.now() - since + 1), 0, 1)
    clues[25] = soft(record.evidence / 3)
    clues[26] = record.agreement
    clues[27] = min(record.age_s / 20, 1.0)
    describe_missed_mother(follower, since, clues + 28)
    clues[32] = narrowness(follower.template.plain_wave)


cdef bint mother_in_doubt(const double* clues) noexcept nogil:
    """Whether the path keeps step with her, or her beats are mostly missing, or both faint and patchy."""
    cdef bint patchy = clues[COVERAGE] < 0.7 or clues[IRREGULARITY] > 1.8
    return clues[LOCKING] > 0.55 or clues[COVERAGE] < 0.35 or (patchy and clues[CONTRAST] < 2.3)


cdef double margin(Follower follower, int index, double interval) noexcept nogil:
    """By how much the beat wins over the best other peak that could stand between its neighbours."""
    cdef Peak* own = &follower.path[index].peak
    cdef Peak* peak
    cdef double before = interval_before(follower, index), after = interval_before(follower, index + 1)
    cdef double due = own.time, best = -10, per_frame = 2 * follower.trellis.rhythm.stiffness / max(interval, 100.0)
    cdef int64_t node
    if before and after:
        due += (after - before) / 2
    elif before or after:
        due += interval - before if before else after - interval
    for node in range(follower.trellis.count - 1, max(follower.trellis.count - NODES, 0) - 1, -1):
        peak = &follower.trellis.node(node).peak
        if peak.time < own.time - interval / 2:
            break
        if ELSEWHERE_FRAMES < fabs(peak.time - own.time) < interval / 2:
            best = max(best, peak.score - min(per_frame * fabs(peak.time - due), 14.0))
    return soft((own.score - min(per_frame * fabs(own.time - due), 14.0) - best) / 2)


cdef double maternal_hole(Follower follower, double time) noexcept nogil:
    """How long the mother's interval around that time is, against her usual one."""
    cdef double[HELD_MATERNAL] mother
    cdef double before = max(time - 2 * FAR_FRAMES, 0.0), after = follower.now()
    cdef int index, count = follower.timeline.maternal_frames(before, mother)
    for index in range(count):
        if mother[index] <= time:
            before = mother[index]
        else:
            after = min(after, mother[index])
    for index in range(count - 1):
        mother[index] = mother[index + 1] - mother[index]
    return log(max(after - before, 1.0) / (ranked(mother, count - 1, count // 3) if count > 2 else CORE_HZ))


cdef void describe_beat(Follower follower, int index, double interval, double* clues) noexcept nogil:
    """Writes the last BEAT_CLUES."""
    cdef Step* step = &follower.path[index]
    cdef double time = step.peak.time
    cdef double before = interval_before(follower, index), after = interval_before(follower, index + 1)
    cdef int run
    clues += PATH_CLUES
    clues[0] = step.peak.score / 4
    clues[1] = soft(step.peak.seen)
    clues[2] = min(step.peak.seen / step.peak.expected, 3.0)
    clues[3] = soft(step.peak.misfit / follower.noise.leads)
    clues[4] = follower.timeline.at(nearest(time)).zone
    clues[5] = follower.path[index - 1].peak.score / 4 if before else -1
    clues[6] = follower.path[index + 1].peak.score / 4 if after else -1
    clues[7] = change(before, interval)
    clues[8] = change(after, interval)
    clues[9] = change(before, after)
    clues[10] = change(before, interval_before(follower, index - 1))
    clues[11] = change(after, interval_before(follower, index + 2))
    clues[12] = margin(follower, index, interval)
    clues[17] = observed_s(follower, time - FAR_FRAMES, time)
    clues[18] = observed_s(follower, time, time + FAR_FRAMES)
    clues[13] = worth_per_s(follower, time - NEAR_FRAMES, time, min(clues[17], NEAR_FRAMES / CORE_HZ))
    clues[14] = worth_per_s(follower, time, time + NEAR_FRAMES, min(clues[18], NEAR_FRAMES / CORE_HZ))
    clues[15] = worth_per_s(follower, time - FAR_FRAMES, time, clues[17])
    clues[16] = worth_per_s(follower, time, time + FAR_FRAMES, clues[18])
    run = 0
    while run < 12 and interval_before(follower, index - run):
        run += 1
    clues[19] = soft(run)
    run = 0
    while run < 5 and interval_before(follower, index + run + 1):
        run += 1
    clues[20] = soft(run)
    clues[21] = maternal_hole(follower, time)
