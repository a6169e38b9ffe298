"""Finds a heart's beats of a second shape, such as ventricular ones. Missed, they would halve its rate.

They show as `lumps` in the long intervals of its path. To count, they must be like each other, about as tall
as its usual beats, which P and T waves are not, and at one distance from those beats but not from the mother's.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t

from kernels.exact cimport nearest
from kernels.fetal.following.lattice cimport LONGEST_PATH, Node
from kernels.fetal.following.lumps cimport (
    LEAST_LUMPS, Lump, are_common, are_hers, find_loud_lumps, find_recurring_lump, is_anothers,
)
from kernels.fetal.following.matching cimport Fit, Found, correlate_at, evidence, fit_of
from kernels.fetal.following.template cimport Template
from kernels.relations cimport SAME_BEAT_FRAMES, Train, distance
from kernels.ring cimport CORE_HZ, LANES

cdef double SEEN_SCORE = 3
cdef int MODELS_TRIED = 2, ALIGNING_FRAMES = 16
cdef double COUPLING_FRAMES = 0.06 * CORE_HZ  # by how much their distance from the beat before may vary
cdef double LEAST_HEIGHT = 0.45, MOST_HEIGHT = 4  # of the usual beat's
cdef double LEAST_VISIBILITY = 1.7  # in standard deviations. The mean of lumps that noise made reaches 1.5
cdef double UNUSED_FRAMES = 60 * CORE_HZ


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


cdef double height_of(Template template) noexcept nogil:
    cdef int lane, height = 0
    for lane in range(LANES):
        height = max(height, template.peak_to_peak[lane] * (template.noise.usable >> lane & 1))
    return height


cdef double visibility_at(Template template, int64_t frame, double spread) noexcept nogil:
    cdef Found found = correlate_at(template.noise, &template.waves, frame)
    return fit_of(template.noise, &template.waves, frame, &found, False).expected / spread


cdef bint learn_from(Follower follower, const Lump* alike, int count) except -1:
    """The premature shape is the ectopic one. If the path had taken that for the usual one, they change places."""
    cdef Template template = follower.ectopic.template
    cdef int _round, index, shift = 0
    cdef double visibility = 0
    if not are_common(follower, count) or are_hers(follower, alike, count):
        return False
    for _round in range(2):
        template.clear()
        for index in range(count):
            template.add(alike[index].frame + shift, 1, count)
        template.factorise()
        shift = nearest(template.centre)
    cdef double height = height_of(template) / (height_of(follower.template) + 1)
    if not (template.waves.rank and LEAST_HEIGHT < height < MOST_HEIGHT):
        return False
    for index in range(count):
        visibility += visibility_at(template, alike[index].frame + shift, follower.usual.spread[0]) / count
    if visibility < LEAST_VISIBILITY:  # the lattice would put it into every long interval, and double a slow rate
        return False
    if alike[0].frame - alike[0].before > alike[0].after - alike[0].frame + COUPLING_FRAMES and (
        3 * count > follower.length
    ):
        follower.usual, follower.ectopic, follower.template = follower.ectopic, follower.usual, template
    follower.ectopic_until = follower.now()
    return True


cdef bint learn_second_shape(Follower follower, list others) except -1:
    """Gives the follower a second template, and returns whether it did."""
    cdef Lump[LONGEST_PATH] lumps, alike
    cdef int tried, count = find_recurring_lump(follower, others, lumps)
    if learn_from(follower, lumps, count):
        return True
    count = find_loud_lumps(follower, others, lumps)
    for tried in range(MODELS_TRIED if count >= LEAST_LUMPS else 0):
        if learn_from(follower, alike, gather_alike(follower, lumps, count, lumps[count - 1 - tried], alike)):
            return True
    follower.ectopic.template.clear()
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
