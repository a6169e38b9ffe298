"""How the beats of one rhythm fall against those of another, or against a clock.

These clues hold whatever the beats look like. Times are frames at 500 Hz, as doubles.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from kernels.exact cimport cos, median, nearest, pi, sin
from kernels.ring cimport CORE_HZ

cdef enum:
    LAG_BIN_FRAMES = 4
    LAG_BINS = 128  # lags of up to 0.5 s either way
    LEAST_BEATS = 4
    HARMONICS = 4

cdef double ADULT_REFRACTORY_FRAMES = 0.22 * CORE_HZ  # no heart of an adult beats again this soon
LOCKED_SHARE = 0.6  # two rhythms with more locking than this keep step
cdef double LEAST_INTRUSION = 0.45
cdef double SPREAD_PER_MEDIAN = 1.483  # a normal distribution's, over the median of its sizes


cdef Train train_of(frames) except *:
    cdef Train train
    train.count = 0
    for frame in frames:
        append(&train, frame)
    return train


cdef double distance(const Train* train, double frame) noexcept nogil:
    """To the nearest beat."""
    cdef int low = 0, high = train.count - 1, middle
    if high < 0:
        return 1e9
    while high - low > 1:
        middle = (low + high) // 2
        if train.frames[middle] < frame:
            low = middle
        else:
            high = middle
    return min(fabs(train.frames[low] - frame), fabs(train.frames[high] - frame))


cdef double share_near(const Train* beats, const Train* others, double within) noexcept nogil:
    """The share of `beats` that lie that close to one of `others`."""
    cdef int index, near = 0
    for index in range(beats.count):
        near += distance(others, beats.frames[index]) < within
    return near / <double>max(beats.count, 1)


cdef double locking(const Train* beats, const Train* others) noexcept nogil:
    """The largest share of `others` with one of `beats` at one fixed distance, give or take 16 ms."""
    cdef int[LAG_BINS + 4] counts
    cdef int other, index, first = 0, best = 0, spanned = 0
    cdef double lag, reach = LAG_BINS * LAG_BIN_FRAMES // 2
    if beats.count < LEAST_BEATS:
        return 0
    memset(counts, 0, sizeof(counts))
    for other in range(others.count):
        spanned += beats.frames[0] - reach < others.frames[other] < beats.frames[beats.count - 1] + reach
        while first < beats.count and beats.frames[first] < others.frames[other] - reach:
            first += 1
        for index in range(first, beats.count):
            lag = beats.frames[index] - others.frames[other] + reach
            if lag >= 2 * reach:
                break
            counts[<int>(lag / LAG_BIN_FRAMES)] += 1
    for index in range(LAG_BINS):
        best = max(best, counts[index] + counts[index + 1] + counts[index + 2] + counts[index + 3])
    return best / <double>max(spanned, LEAST_BEATS)


cdef double phase_locking(const Train* beats, const Train* others) noexcept nogil:
    """From 0 to 1: how well `beats` keep to whole, half, third or quarter steps of the others' cycle."""
    cdef double[HARMONICS] reals, imaginaries
    cdef double angle, cosine, sine, real, imaginary, best = 0
    cdef int index, harmonic, after = 0, count = 0
    memset(reals, 0, sizeof(reals))
    memset(imaginaries, 0, sizeof(imaginaries))
    for index in range(beats.count):
        while after < others.count and others.frames[after] <= beats.frames[index]:
            after += 1
        if not 0 < after < others.count:
            continue
        angle = 2 * pi() * (beats.frames[index] - others.frames[after - 1])
        angle /= others.frames[after] - others.frames[after - 1]
        cosine, sine, real, imaginary = cos(angle), sin(angle), 1, 0
        count += 1
        for harmonic in range(HARMONICS):
            real, imaginary = real * cosine - imaginary * sine, real * sine + imaginary * cosine
            reals[harmonic] += real
            imaginaries[harmonic] += imaginary
    for harmonic in range(HARMONICS):
        best = max(best, reals[harmonic] * reals[harmonic] + imaginaries[harmonic] * imaginaries[harmonic])
    return sqrt(best) / max(count, 2 * LEAST_BEATS)


cdef double intrusion(const Train* beats, const Train* others, double within) noexcept nogil:
    """How often `beats` lie that close to one of `others`, over how often chance would put them there."""
    cdef double covered = 0
    cdef int index
    if others.count < 2 or not beats.count:
        return 0
    for index in range(1, others.count):
        covered += min(others.frames[index] - others.frames[index - 1], 2 * within)
    covered /= others.frames[others.count - 1] - others.frames[0] + 1
    return (beats.count * share_near(beats, others, within) + 0.5) / (beats.count * covered + 1)


cdef bint independent(const Train* one, const Train* other, double leniency=1) noexcept nogil:
    """Whether these are two hearts: they fall inside each other's refractory time, at no fixed distance."""
    return (
        min(one.count, other.count) > LEAST_BEATS
        and intrusion(one, other, ADULT_REFRACTORY_FRAMES) * leniency > LEAST_INTRUSION
        and max(locking(one, other), locking(other, one)) < LOCKED_SHARE
    )


cdef Steadiness steadiness(const Train* train) noexcept nogil:
    """Fits a straight line to the times. Missing beats and a few stray ones do not disturb it."""
    cdef double[LONGEST_TRAIN] sizes, offsets, numbers
    cdef double period, origin, limit = 1e9, count, sum_n, sum_t, sum_nn, sum_nt, slope
    cdef int index, _round, beats = train.count
    if beats < LEAST_BEATS:
        return Steadiness(beats, 0, CORE_HZ, CORE_HZ)
    for index in range(beats - 1):
        sizes[index] = train.frames[index + 1] - train.frames[index]
    period, origin = max(median(sizes, beats - 1), 1.0), train.frames[beats // 2]
    for index in range(beats):
        numbers[index] = nearest((train.frames[index] - origin) / period)
        offsets[index] = train.frames[index] - origin - numbers[index] * period
    for _round in range(4):
        count, sum_n, sum_t, sum_nn, sum_nt = 1e-9, 0, 0, 1e-9, 0
        for index in range(beats):
            if fabs(offsets[index]) <= limit:
                count += 1
                sum_n += numbers[index]
                sum_t += offsets[index]
                sum_nn += numbers[index] * numbers[index]
                sum_nt += numbers[index] * offsets[index]
        slope = (count * sum_nt - sum_n * sum_t) / max(count * sum_nn - sum_n * sum_n, 1e-9)
        period += slope
        for index in range(beats):
            offsets[index] -= (sum_t - slope * sum_n) / count + slope * numbers[index]
            sizes[index] = fabs(offsets[index])
        limit = 3 * SPREAD_PER_MEDIAN * median(sizes, beats) + 1e-6
    for index in range(beats - 2):
        sizes[index] = fabs(offsets[index] - 2 * offsets[index + 1] + offsets[index + 2])
    # The second difference of white noise is sqrt(6) times as large.
    return Steadiness(beats, period, limit / 3, SPREAD_PER_MEDIAN / 2.449 * median(sizes, beats - 2))


def relation(beats, others):
    """The clues about two lists of frames, by name."""
    cdef Train one = train_of(beats), other = train_of(others)
    return {
        "locking": locking(&one, &other), "intrusion": intrusion(&one, &other, ADULT_REFRACTORY_FRAMES),
        "phase_locking": phase_locking(&one, &other),
        "independent": independent(&one, &other), **<dict>steadiness(&one),
    }
