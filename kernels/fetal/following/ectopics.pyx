"""Finds a heart's beats of a second shape, such as ventricular ones. Missed, they would halve its rate.

They show as lumps in the long intervals of its path. To count, they must be like each other, about as tall
as its usual beats, which P and T waves are not, and at one distance from those beats but not from the mother's.
A twin's beats and a machine's pulses are no lumps.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t

from kernels.exact cimport nearest
from kernels.fetal.following.lattice cimport LONGEST_PATH, Node
from kernels.fetal.following.matching cimport Fit, Found, correlate_at, evidence, fit_of
from kernels.fetal.following.template cimport Template
from kernels.fetal.noise cimport NoiseModel
from kernels.relations cimport SAME_BEAT_FRAMES, Train, distance
from kernels.ring cimport CORE_HZ, LANES
from kernels.timeline cimport BLOCK_FRAMES, CLEAR, Timeline

ctypedef struct Lump:
    int64_t frame
    double before, after  # the frames of the beats around it

cdef double SHORTEST_HIDING_FRAMES = 0.6 * CORE_HZ, LONGEST_HIDING_FRAMES = 1.5 * CORE_HZ
cdef double NEAREST_FRAMES = 0.2 * CORE_HZ  # to another beat
cdef double LEAST_LOUDNESS = 1.8, SEEN_SCORE = 3
cdef int LEAST_LUMPS = 3, MODELS_TRIED = 2, ALIGNING_FRAMES = 16
cdef double COUPLING_FRAMES = 0.06 * CORE_HZ  # by how much their distance from the beat before may vary
cdef double LEAST_HEIGHT = 0.45, MOST_HEIGHT = 4  # of the usual beat's
cdef double UNUSED_FRAMES = 60 * CORE_HZ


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


cdef int find_lumps(Follower follower, list others, Lump* lumps) except -1:
    cdef double before, after
    cdef int64_t frame
    cdef int index, count = 0
    for index in range(1, follower.length):
        before, after = follower.path[index - 1].peak.time, follower.path[index].peak.time
        if SHORTEST_HIDING_FRAMES < after - before < LONGEST_HIDING_FRAMES and (
            min(follower.path[index - 1].peak.score, follower.path[index].peak.score) > SEEN_SCORE
        ):
            frame = loudest_between(follower.noise, follower.timeline, before + NEAREST_FRAMES, after - NEAREST_FRAMES)
            lumps[count] = Lump(frame, before, after)
            count += frame > 0 and not is_anothers(others, frame)
    return count


cdef int64_t matching_frame(Template model, int64_t around, double spread) noexcept nogil:
    """Where near that frame the model is seen, or 0."""
    cdef Found found
    cdef Fit fit
    cdef double score, best = SEEN_SCORE
    cdef int64_t frame, best_frame = 0
    for frame in range(around - ALIGNING_FRAMES, around + ALIGNING_FRAMES + 1, 2):
        found = correlate_at(model.noise, &model.waves, frame)
        fit = fit_of(model.noise, &model.waves, frame, &found, False)
        score = evidence(
            Fit(fit.seen / spread, fit.expected / spread, fit.misfit / (spread * spread)),
            model.waves.rank * model.noise.leads,
        )
        if fit.seen and score > best:
            best, best_frame = score, frame
    return best_frame


cdef int gather_alike(Follower follower, const Lump* lumps, int count, Lump model, Lump* alike) except -1:
    """The lumps that look like the model and are placed like it, aligned with it."""
    cdef Template template = follower.ectopic.template
    cdef int _round, index, kept = 0
    for _round in range(2):
        template.clear()
        template.add(model.frame, 1, 1)
        template.factorise()
        model.frame += nearest(template.centre)
    for index in range(count if template.waves.rank else 0):
        alike[kept] = lumps[index]
        alike[kept].frame = matching_frame(template, lumps[index].frame, follower.usual.spread[0])
        kept += alike[kept].frame > 0 and COUPLING_FRAMES > min(
            fabs(alike[kept].frame - alike[kept].before - model.frame + model.before),
            fabs(alike[kept].frame - alike[kept].after - model.frame + model.after),
        )
    return kept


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


cdef double height_of(Template template) noexcept nogil:
    cdef int lane, height = 0
    for lane in range(LANES):
        height = max(height, template.peak_to_peak[lane] * (template.noise.usable >> lane & 1))
    return height


cdef bint learn_second_shape(Follower follower, list others) except -1:
    """Gives the follower a second template, and returns whether it did. The premature shape is the ectopic one."""
    cdef Lump[LONGEST_PATH] lumps, alike
    cdef Template template = follower.ectopic.template
    cdef int index, tried, kept, count = find_lumps(follower, others, lumps)
    for tried in range(MODELS_TRIED if count >= LEAST_LUMPS else 0):
        kept = gather_alike(follower, lumps, count, lumps[count - 1 - tried], alike)
        if kept < LEAST_LUMPS or are_hers(follower, alike, kept):
            continue
        template.clear()
        for index in range(kept):
            template.add(alike[index].frame, 1, kept)
        template.factorise()
        height = height_of(template) / (height_of(follower.template) + 1)
        if template.waves.rank and LEAST_HEIGHT < height < MOST_HEIGHT:
            if alike[0].frame - alike[0].before > alike[0].after - alike[0].frame + COUPLING_FRAMES and (
                3 * kept > follower.length
            ):
                follower.usual, follower.ectopic, follower.template = follower.ectopic, follower.usual, template
            follower.ectopic_until = follower.now()
            return True
    template.clear()
    return False


cdef bint is_second_shape_wrong(Follower follower, list others, double since) except -1:
    """Whether it has gone, or is something else's: often seen where the heart has no beat, or another has one."""
    cdef Train beats = follower.all_beats()
    cdef Node* node
    cdef int64_t index
    cdef int taken = 0, stray = 0
    for index in range(follower.lattice.oldest(), follower.lattice.count):
        node = follower.lattice.node(index)
        if not node.peak.ectopic or node.peak.time <= since:
            continue
        if node.peak.score > SEEN_SCORE and is_anothers(others, node.peak.time):
            stray += 1
        elif node.peak.score > 2 * SEEN_SCORE:
            taken += node.probability > 0.5
            stray += distance(&beats, node.peak.time) > 3 * SAME_BEAT_FRAMES
    return stray > 2 + taken / 2.0 or follower.now() > follower.ectopic_until + UNUSED_FRAMES
