"""WAMES (Vullings et al. 2009): one wave of a maternal beat from the same wave of 15 earlier ones.

Each is shifted by whole frames, then by a part of a frame, scaled and offset, by least squares
over the samples not left out. They are averaged with weights of 1/MSE, dropping weights more than
one standard deviation below the mean. docs/detector.md lists the departures from the paper.

Sums over samples are int64 (57 bits at most) and the solves use doubles. Gains are Q16 within
+-4, and the estimate saturates at +-2**24.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from kernels cimport lanes
from kernels.exact cimport clamp, fixed, nearest
from kernels.formats cimport GAIN_BITS, Moments
from kernels.maternal.shapes cimport BEAT_FRAMES, HISTORY
from kernels.ring cimport LANES, SAMPLE_LIMIT

import numpy as np

cdef enum:
    MAX_RUNS = 24
    WAVE_SHIFT_FRAMES = 5

# A scale of 1 and a shift of 0 are held this firmly, in units of the wave's own misfit.
cdef double SCALE_STIFFNESS = 40
cdef double SLOPE_STIFFNESS = 4

ctypedef struct Target:
    const int32_t* beat
    int runs, frames
    int[MAX_RUNS] run_start, run_length
    double[LANES] mean, variation

ctypedef struct Fit:
    const int32_t* source  # the earlier beat, shifted by whole frames
    int usable
    double[LANES] scale, slope, offset, weight


cdef void prepare(Target* target, const int32_t* beat, int start, int stop, const uint8_t* left_out) noexcept nogil:
    """Lists the runs of samples to fit. If too few would be left, all are used."""
    cdef int64_t[LANES] sums, squares
    cdef int frame, run, lane
    target.beat = beat
    target.runs = target.frames = 0
    for frame in range(start, stop):
        if left_out[frame]:
            continue
        if frame == start or left_out[frame - 1]:
            if target.runs == MAX_RUNS:
                break
            target.run_start[target.runs], target.run_length[target.runs] = frame, 0
            target.runs += 1
        target.run_length[target.runs - 1] += 1
        target.frames += 1
    if 4 * target.frames < stop - start:
        target.runs, target.frames = 1, stop - start
        target.run_start[0], target.run_length[0] = start, stop - start
    memset(sums, 0, sizeof(sums))
    memset(squares, 0, sizeof(squares))
    for run in range(target.runs):
        beat = target.beat + target.run_start[run] * LANES
        lanes.total(beat, target.run_length[run], sums)
        lanes.dot(beat, beat, target.run_length[run], squares)
    for lane in range(LANES):
        target.mean[lane] = <double>sums[lane] / target.frames
        target.variation[lane] = squares[lane] - target.mean[lane] * sums[lane]


cdef double fit_wave(const Target* target, Fit* fit) noexcept nogil:
    """Fits every lane, and returns the shift in frames that they ask for together."""
    cdef Moments sums
    cdef double x, d, xx, xd, dd, xy, dy, misfit, a, b, scale_ridge, slope_ridge, per_determinant
    cdef double per_frame = 1.0 / target.frames, shift = 0, certainty = 1e-30
    cdef int run, lane, first
    memset(&sums, 0, sizeof(sums))
    for run in range(target.runs):
        first = target.run_start[run] * LANES
        lanes.moments(fit.source + first, target.beat + first, target.run_length[run], &sums)
    for lane in range(LANES):
        if not fit.usable >> lane & 1:
            fit.weight[lane] = 0
            continue
        x, d = sums.x[lane], sums.d[lane]
        xx, xd = sums.xx[lane] - x * x * per_frame, sums.xd[lane] - x * d * per_frame
        dd = sums.dd[lane] - d * d * per_frame
        xy, dy = sums.xy[lane] - x * target.mean[lane], sums.dy[lane] - d * target.mean[lane]
        misfit = max(target.variation[lane] - 2 * xy + xx, 0.0) * per_frame + 1
        scale_ridge, slope_ridge = SCALE_STIFFNESS * misfit, SLOPE_STIFFNESS * misfit
        per_determinant = 1 / ((xx + scale_ridge) * (dd + slope_ridge) - xd * xd)
        a = clamp(((xy + scale_ridge) * (dd + slope_ridge) - xd * dy) * per_determinant, -1, 3)
        b = clamp(((xx + scale_ridge) * dy - xd * (xy + scale_ridge)) * per_determinant, -3, 3)
        misfit = target.variation[lane] + a * (a * xx - 2 * xy) + b * (b * dd - 2 * dy) + 2 * a * b * xd
        fit.scale[lane], fit.slope[lane] = a, b
        fit.offset[lane] = target.mean[lane] - (a * x + b * d) * per_frame
        fit.weight[lane] = 1 / (max(misfit, 0.0) * per_frame + 1)
        shift += 2 * b * dd * fit.weight[lane]  # the slope spans two frames
        certainty += dd * fit.weight[lane]
    return shift / certainty


cdef void share_weights(Fit* fits, int count) noexcept nogil:
    """Gives an earlier beat one weight for all leads, from its misfit on each against the usual there."""
    cdef double[LANES] usual
    cdef double misfit, leads
    cdef int index, lane
    for lane in range(LANES):
        usual[lane] = 1e-300
        for index in range(count):
            usual[lane] += fits[index].weight[lane]
    for index in range(count):
        misfit = leads = 0
        for lane in range(LANES):
            if fits[index].weight[lane] > 0:
                misfit += usual[lane] / fits[index].weight[lane]
                leads += 1
        for lane in range(LANES):
            if fits[index].weight[lane] > 0:
                fits[index].weight[lane] = leads / misfit


cdef void select_weights(Fit* fits, int count, int lane) noexcept nogil:
    """Drops the weights more than a standard deviation below their mean, and makes the rest add up to 1."""
    cdef double mean = 0, squares = 0, kept = 0, spread, weight
    cdef int index, present = 0
    for index in range(count):
        weight = fits[index].weight[lane]
        present += weight > 0
        mean += weight
        squares += weight * weight
    if not present:
        return
    mean /= present
    spread = sqrt(max(squares / present - mean * mean, 0.0)) + 1e-6 * mean
    for index in range(count):
        if fits[index].weight[lane] < mean - spread:
            fits[index].weight[lane] = 0
        kept += fits[index].weight[lane]
    kept = 1 / kept
    for index in range(count):
        fits[index].weight[lane] *= kept


cdef bint predict_wave(
    Shape* shape, const int32_t* beat, int64_t frame, int start, int stop, const uint8_t* left_out,
    int usable, int32_t* estimate,
) noexcept nogil:
    """Writes the wave with TRANSITION_HALF frames more at either end. False if there is no history."""
    cdef Target target
    cdef Fit[HISTORY] fits
    cdef Fit* fit
    cdef int64_t[BEAT_FRAMES * LANES] sums
    cdef int64_t[LANES] offsets
    cdef int32_t[LANES] gains, slope_gains
    cdef double[LANES] offset
    cdef double shift
    cdef int slot, lane, count = 0, first = start - TRANSITION_HALF, length = stop - start + 2 * TRANSITION_HALF
    cdef int64_t age
    cdef Py_ssize_t index
    cdef bint used
    prepare(&target, beat, start, stop, left_out)
    for age in range(min(shape.count, HISTORY)):
        slot = (shape.count - 1 - age) % HISTORY
        if shape.beat_frames[slot] == frame or count == HISTORY - 1:
            continue
        fit = &fits[count]
        fit.source, fit.usable = shape.beats[slot], usable & shape.usable[slot]
        shift = clamp(fit_wave(&target, fit), -WAVE_SHIFT_FRAMES, WAVE_SHIFT_FRAMES)
        if fabs(shift) > 0.6:
            fit.source += nearest(shift) * LANES
            fit_wave(&target, fit)
        count += 1
    if not count:
        return False

    share_weights(fits, count)
    for lane in range(LANES):
        select_weights(fits, count, lane)
        offset[lane] = 0
    memset(sums, 0, length * LANES * sizeof(int64_t))
    for slot in range(count):
        fit = &fits[slot]
        used = False
        for lane in range(LANES):
            gains[lane] = slope_gains[lane] = 0
            if fit.weight[lane] > 0:
                used = True
                gains[lane] = fixed(fit.weight[lane] * fit.scale[lane], GAIN_BITS)
                slope_gains[lane] = fixed(fit.weight[lane] * fit.slope[lane], GAIN_BITS)
                offset[lane] += fit.weight[lane] * fit.offset[lane]
        if used:
            lanes.add_wave(fit.source + first * LANES, gains, slope_gains, length, sums)
    for lane in range(LANES):
        offsets[lane] = nearest(offset[lane] * (1 << GAIN_BITS)) + (1 << (GAIN_BITS - 1))
    for index in range(length):
        for lane in range(LANES):
            estimate[index * LANES + lane] = max(-SAMPLE_LIMIT, min(
                <int32_t>((sums[index * LANES + lane] + offsets[lane]) >> GAIN_BITS), SAMPLE_LIMIT
            ))
    return True


def estimate_wave(const int32_t[:, :, ::1] beats, int start, int stop, const uint8_t[::1] left_out):
    """Frames `start` to `stop` of the last of beats x frames x lanes, as predicted from the others."""
    cdef Shape shape
    cdef int index, count = beats.shape[0], margin = WAVE_SHIFT_FRAMES + TRANSITION_HALF + 1
    if not (
        2 <= count <= HISTORY and beats.shape[1] == left_out.shape[0] == BEAT_FRAMES and beats.shape[2] == LANES
        and margin <= start < stop <= BEAT_FRAMES - margin
    ):
        raise ValueError(f"wanted 2 to {HISTORY} beats of {BEAT_FRAMES} x {LANES}, and a wave inside them")
    cdef int32_t[:, ::1] wave = np.empty((BEAT_FRAMES, LANES), np.int32)
    shape.count = count
    for index in range(count):
        memcpy(shape.beats[index], &beats[index, 0, 0], sizeof(shape.mean))
        shape.beat_frames[index], shape.usable[index] = index, 255
    predict_wave(&shape, &beats[count - 1, 0, 0], count - 1, start, stop, &left_out[0], 255, &wave[0, 0])
    return np.asarray(wave)[TRANSITION_HALF : TRANSITION_HALF + stop - start]
