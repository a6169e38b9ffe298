"""Cuts a maternal beat into waves, and finds the samples in it that are not hers.

Both scale each lead to 13 bits first, saturating, so that a frame's energy fits an int32.
"""

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from kernels cimport lanes
from kernels.exact cimport clamp, fixed, ranked
from kernels.formats cimport GAIN_BITS
from kernels.maternal.shapes cimport BEAT_FRAMES, R_INDEX
from kernels.ring cimport LANES, SAMPLE_LIMIT

cdef enum:
    SCALED_LIMIT = 4095
    NOISE_UNITS = 64
    PIECES = 6
    SHORTEST_WAVE = 20
    SLOPE_FRAMES = 4

cdef int NARROWEST_HALF_QRS = 24, WIDEST_HALF_QRS = 50
cdef int QRS_EDGE_DIVISOR = 100  # the QRS ends where the slope's energy falls below this part of its peak
cdef int INTRUDER_OVER_USUAL = 4
cdef int INTRUDER_MARGIN_FRAMES = 4


cdef void slopes(const int32_t* x, int32_t* out) noexcept nogil:
    cdef Py_ssize_t index, half = SLOPE_FRAMES // 2 * LANES
    memset(out, 0, BEAT_FRAMES * LANES * sizeof(int32_t))
    for index in range(half, BEAT_FRAMES * LANES - half):
        out[index] = x[index + half] - x[index - half]


cdef int tallest(const int32_t* energy, int start, int stop) noexcept nogil:
    cdef int index, best = start
    for index in range(start, stop):
        if energy[index] > energy[best]:
            best = index
    return best


cdef int qrs_edge(const int32_t* energy, int direction, int32_t quiet) noexcept nogil:
    cdef int reach = 0
    for reach in range(NARROWEST_HALF_QRS, WIDEST_HALF_QRS):
        if energy[R_INDEX + direction * reach] < quiet and energy[R_INDEX + direction * (reach + 4)] < quiet:
            break
    return R_INDEX + direction * reach


cdef inline void cut(Waves* waves, int at, int stop) noexcept nogil:
    if waves.bounds[waves.count] + SHORTEST_WAVE <= at <= stop - SHORTEST_WAVE:
        waves.count += 1
        waves.bounds[waves.count] = at


cdef Waves segment(const Shape* shape, const double* weights, int start, int stop) noexcept nogil:
    """P, QRS and T, as far as start:stop has room. The edges of the QRS are found anew for each beat."""
    cdef int32_t[BEAT_FRAMES * LANES] scaled, slope
    cdef int32_t[BEAT_FRAMES] steepness
    cdef int32_t[LANES] gains
    cdef Waves waves
    cdef int lane
    for lane in range(LANES):
        gains[lane] = fixed(0.5 * sqrt(weights[lane]), 20)
    lanes.scale(shape.mean, gains, 20, BEAT_FRAMES, SCALED_LIMIT, scaled)
    slopes(scaled, slope)
    lanes.energy(slope, BEAT_FRAMES, steepness)
    cdef int32_t quiet = steepness[tallest(steepness, R_INDEX - 30, R_INDEX + 30)] // QRS_EDGE_DIVISOR
    waves.qrs_start, waves.qrs_stop = qrs_edge(steepness, -1, quiet), qrs_edge(steepness, 1, quiet)
    waves.count = 0
    waves.bounds[0] = start
    cut(&waves, waves.qrs_start, stop)
    cut(&waves, waves.qrs_stop, stop)
    waves.count += 1
    waves.bounds[waves.count] = stop
    return waves


cdef void find_intruders(
    Shape* shape, const int32_t* beat, Waves* waves, int usable, uint8_t* left_out
) noexcept nogil:
    """Marks where the beat departs sharply from its shape's mean, by more than is usual at that point."""
    cdef int32_t[BEAT_FRAMES * LANES] work, slope
    cdef int32_t[BEAT_FRAMES] misfit
    cdef int64_t[PIECES][LANES] sums
    cdef int32_t[LANES] gains
    cdef double[PIECES] floors
    cdef int start = waves.bounds[0], stop = waves.bounds[waves.count], piece = (stop - start) // PIECES
    cdef int lane, frame, leads = 0, width = waves.qrs_stop - waves.qrs_start
    cdef Py_ssize_t index
    cdef int32_t smooth, usual
    cdef const int32_t* mean_qrs = shape.mean + waves.qrs_start * LANES

    memset(sums, 0, sizeof(sums))
    lanes.dot(beat + waves.qrs_start * LANES, mean_qrs, width, sums[0])
    lanes.dot(mean_qrs, mean_qrs, width, sums[1])
    for lane in range(LANES):
        gains[lane] = fixed(clamp(sums[0][lane] / (sums[1][lane] + 1.0), 0.7, 1.4), GAIN_BITS)
    lanes.scale(shape.mean, gains, GAIN_BITS, BEAT_FRAMES, SAMPLE_LIMIT, work)
    for index in range(BEAT_FRAMES * LANES):
        work[index] = beat[index] - work[index]
    slopes(work, slope)

    memset(sums, 0, sizeof(sums))
    for index in range(PIECES):
        lanes.dot(slope + (start + index * piece) * LANES, slope + (start + index * piece) * LANES, piece, sums[index])
    for lane in range(LANES):
        for index in range(PIECES):
            floors[index] = sums[index][lane]
        gains[lane] = (usable >> lane & 1) * fixed(NOISE_UNITS / sqrt(ranked(floors, PIECES, 2) / piece + 1), 20)
        leads += usable >> lane & 1
    lanes.scale(slope, gains, 20, BEAT_FRAMES, SCALED_LIMIT, work)
    lanes.energy(work, BEAT_FRAMES, misfit)

    memset(left_out, 0, BEAT_FRAMES)
    for frame in range(start, stop):
        smooth = (misfit[frame - 3] + misfit[frame - 2] + misfit[frame - 1] + misfit[frame] + misfit[frame + 1]
                  + misfit[frame + 2] + misfit[frame + 3]) // 7
        usual = max(shape.usual_misfit[frame], leads * NOISE_UNITS * NOISE_UNITS)
        if smooth // INTRUDER_OVER_USUAL > usual:
            memset(left_out + frame - INTRUDER_MARGIN_FRAMES, 1, 2 * INTRUDER_MARGIN_FRAMES + 1)
        shape.usual_misfit[frame] = usual + (min(smooth, 3 * usual) - usual) // 8
