"""Guesses at the template of a heart whose single beats cannot be seen.

A guess is one plain wavelet, either way up, on a lead or on the sum or difference of two. The leads are
first freed of the noise that they share. Shapes are Q12, as a template's are, and the rest is doubles.
"""

from libc.math cimport sqrt
from libc.string cimport memset

from kernels.exact cimport cos, exp, fixed, pi
from kernels.fetal.following.template cimport HALF, LENGTH, SHAPE_BITS
from kernels.matrices cimport apply, inner, normalise
from kernels.ring cimport CORE_HZ, LANES

cdef double WAVELET_HZ = 30, WAVELET_WIDTH_FRAMES = 0.011 * CORE_HZ
cdef double FAINT_SIZE = 3.8  # against one frame's usual noise; it matches at some 2 standard deviations
cdef double LEAST_OWN_NOISE = 1e-3  # of a lead's power: it may be a copy of another


cdef void make_wavelet() noexcept:
    cdef double[LENGTH] bell
    cdef double bells = 0, waves = 0
    cdef int frame
    for frame in range(LENGTH):
        bell[frame] = exp(-0.5 * (frame - HALF) * (frame - HALF) / (WAVELET_WIDTH_FRAMES * WAVELET_WIDTH_FRAMES))
        WAVELET[frame] = bell[frame] * cos(2 * pi() * WAVELET_HZ * (frame - HALF) / CORE_HZ)
        bells += bell[frame]
        waves += WAVELET[frame]
    for frame in range(LENGTH):
        WAVELET[frame] -= bell[frame] * waves / bells
    normalise(WAVELET, LENGTH)


make_wavelet()


cdef void noise_axes(NoiseModel noise, double* axes) noexcept nogil:
    """A row for each usable lead: the direction of the noise that it adds to the leads before it (Cholesky)."""
    cdef double left
    cdef int axis, lane, earlier
    memset(axes, 0, LANES * LANES * sizeof(double))
    for axis in range(noise.leads):
        if not noise.usable >> axis & 1:
            continue
        for lane in range(axis, noise.leads):
            left = noise.usual[LANES * axis + lane]
            for earlier in range(axis):
                left -= axes[LANES * earlier + axis] * axes[LANES * earlier + lane]
            if lane == axis:
                left = max(left, 0.0) + LEAST_OWN_NOISE * noise.usual[LANES * axis + lane]
                axes[LANES * axis + lane] = sqrt(left + 1)
            else:
                axes[LANES * axis + lane] = left / axes[LANES * axis + axis]


cdef void direction_of(const double* axes, int leads, int pair, double* direction) noexcept nogil:
    """There are leads x leads pairs. Guesses 2 x pair and 2 x pair + 1 are that direction, either way up."""
    cdef int lane, one = pair // leads, other = pair % leads
    for lane in range(LANES):
        direction[lane] = axes[LANES * one + lane] + (1 if one >= other else -1) * axes[LANES * other + lane]


cdef Waves waves_of(NoiseModel noise, int guess) noexcept nogil:
    cdef double[LANES * LANES] axes
    cdef int frame
    cdef Waves waves
    memset(&waves, 0, sizeof(waves))
    noise_axes(noise, axes)
    waves.rank = 1
    direction_of(axes, noise.leads, guess // 2, waves.directions[0])
    for frame in range(LENGTH):
        waves.shapes[0][frame] = fixed(-WAVELET[frame] if guess % 2 else WAVELET[frame], SHAPE_BITS)
        waves.short_shapes[0][frame] = waves.shapes[0][frame]
    return made_faint(noise, &waves)


cdef Waves made_faint(NoiseModel noise, const Waves* waves) noexcept nogil:
    """The same shape, at the size of a heart that can only just be followed."""
    cdef Waves faint = waves[0]
    cdef double[LANES] weighted
    cdef double energy = 1e-30
    cdef int rank, lane
    for rank in range(faint.rank):
        apply(noise.usual_precision, faint.directions[rank], noise.leads, weighted)
        energy += max(inner(weighted, faint.directions[rank], noise.leads), 0.0)
    for rank in range(faint.rank):
        for lane in range(LANES):
            faint.directions[rank][lane] *= FAINT_SIZE / sqrt(energy)
    return faint
