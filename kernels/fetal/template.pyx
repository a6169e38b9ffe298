"""The mean fetal QRS over all leads, 80 ms long, reduced to two waves with a direction each.

A heart is close to a dipole, so two are enough, and the rest is mostly noise. Means keep the rings'
format and move by Q16 shares. The waves have unit length, in Q12; directions are doubles.
"""

from libc.math cimport sqrt
from libc.string cimport memmove, memset

from kernels cimport lanes
from kernels.exact cimport cos, fixed, pi, vertex
from kernels.fetal.matrices cimport apply, inner, normalise
from kernels.fetal.noise cimport Moment
from kernels.formats cimport GAIN_BITS
from kernels.ring cimport LANES
from kernels.timeline cimport BLOCK_FRAMES

import numpy as np

cdef double MEMORY_BEATS = 40
cdef double TAPER_FRAMES = 16
cdef double NOISE_ENERGY = 25  # what one beat's noise adds to a wave, in units of the noise's variance
cdef int POWER_STEPS = 6
cdef double[LENGTH] TAPER
for _frame in range(LENGTH):
    TAPER[_frame] = 0.5 - 0.5 * cos(pi() * min((HALF + 0.5 - abs(_frame - HALF)) / TAPER_FRAMES, 1.0))


cdef class Template:
    def __init__(self, NoiseModel noise not None, Ring plain not None):
        """`plain` is the signal before whitening, in which the R peak and amplitudes are measured."""
        self.noise, self.plain = noise, plain

    cdef void clear(self) noexcept nogil:
        memset(self.mean, 0, sizeof(self.mean))
        memset(self.plain_mean, 0, sizeof(self.plain_mean))
        memset(self.weight, 0, sizeof(self.weight))
        self.beats = self.squared_weight = self.rank = 0

    cdef void add(self, int64_t frame, double trust) noexcept nogil:
        """Adds the beat centred there. Each lead counts by how calm it was, times `trust`."""
        cdef Moment* moment = self.noise.moment(frame // BLOCK_FRAMES)
        cdef int32_t[LANES] shares
        cdef double weight, keep = 1 - trust / MEMORY_BEATS
        cdef int lane
        for lane in range(LANES):
            weight = trust * moment.calm[lane]
            self.weight[lane] = keep * self.weight[lane] + weight
            shares[lane] = fixed(weight / (self.weight[lane] + 1e-30), GAIN_BITS)
        lanes.blend_lanes(self.mean, self.noise.signal.at(frame - HALF), shares, LENGTH)
        lanes.blend_lanes(self.plain_mean, self.plain.at(frame - HALF), shares, LENGTH)
        self.beats = keep * self.beats + trust
        self.squared_weight = keep * keep * self.squared_weight + trust * trust

    cdef void factorise(self) noexcept nogil:
        """Finds the waves that stand out most from the usual noise, by power iteration."""
        cdef double[LENGTH][LANES] rest
        cdef double[LENGTH] wave
        cdef double[64] gram
        cdef double[LANES] direction, unmixing
        cdef double energy, shrink, best, noise = NOISE_ENERGY * self.squared_weight / (self.beats * self.beats + 1e-30)
        cdef int rank, start, _step, leads = self.noise.leads
        cdef Py_ssize_t frame, lane, row
        for frame in range(LENGTH):
            for lane in range(LANES):
                rest[frame][lane] = TAPER[frame] * self.mean[frame * LANES + lane]
        self.rank = 0
        for rank in range(min(RANK, leads)):
            memset(gram, 0, sizeof(gram))
            for frame in range(LENGTH):
                for row in range(leads):
                    for lane in range(LANES):
                        gram[8 * row + lane] += rest[frame][row] * rest[frame][lane]
            best, start = -1, 0
            for lane in range(leads):
                apply(self.noise.usual_precision, gram + 8 * lane, leads, unmixing)
                energy = inner(unmixing, gram + 8 * lane, leads) / (gram[9 * lane] + 1)
                if energy > best:
                    best, start = energy, lane
            apply(self.noise.usual_precision, gram + 8 * start, leads, unmixing)
            for _step in range(POWER_STEPS):
                normalise(unmixing, leads)
                apply(gram, unmixing, leads, direction)
                apply(self.noise.usual_precision, direction, leads, unmixing)
            for frame in range(LENGTH):
                wave[frame] = inner(rest[frame], unmixing, leads)
            normalise(wave, LENGTH)
            apply(rest[0], wave, LENGTH, direction)
            apply(self.noise.usual_precision, direction, leads, unmixing)
            energy = inner(direction, unmixing, leads)
            self.strength[rank] = sqrt(max(energy, 0.0))
            shrink = max(1 - noise / (energy + 1e-30), 0.0 if rank else 0.2)
            if shrink < 0.2 or energy <= 0 or (rank and self.strength[rank] < 0.15 * self.strength[0]):
                break
            self.rank += 1
            for lane in range(LANES):
                self.directions[rank][lane] = shrink * direction[lane]
            for frame in range(LENGTH):
                self.short_shapes[rank][frame] = self.shapes[rank][frame] = fixed(wave[frame], SHAPE_BITS)
                for lane in range(LANES):
                    rest[frame][lane] -= wave[frame] * direction[lane]
            if not rank:
                self.locate(wave, unmixing)

    cdef void locate(self, const double* wave, const double* unmixing) noexcept nogil:
        """Finds the clearest lead, the main wave's centre, and the plain signal's R peak in its direction."""
        cdef double weight, weights = 1e-30, moment = 0
        cdef int32_t[LANES] low, high
        cdef double clarity, best = 0
        cdef int frame, lane, peak = HALF
        lanes.extremes(self.plain_mean, LENGTH, low, high)
        for lane in range(self.noise.leads):
            self.peak_to_peak[lane] = high[lane] - low[lane]
            clarity = self.peak_to_peak[lane] / sqrt(self.noise.usual[9 * lane] + 1) * (self.noise.usable >> lane & 1)
            if clarity > best:
                best, self.clearest = clarity, lane
        for frame in range(LENGTH):
            weight = wave[frame] * wave[frame] * wave[frame] * wave[frame]
            weights += weight
            moment += weight * (frame - HALF)
            self.plain_wave[frame] = 0
            for lane in range(LANES):
                self.plain_wave[frame] += unmixing[lane] * self.plain_mean[frame * LANES + lane]
        self.centre = moment / weights
        for frame in range(HALF - 12, HALF + 13):
            if abs(self.plain_wave[frame]) > abs(self.plain_wave[peak]):
                peak = frame
        cdef const double* top = self.plain_wave + peak - 1
        self.r_offset = peak - HALF + vertex(top[0], top[1], top[2])

    cdef void shift(self, int frames) noexcept nogil:
        """Moves the centre one frame later (1) or earlier (-1)."""
        cdef size_t size = (LENGTH - 1) * LANES * sizeof(int32_t)
        cdef int to = LANES * (frames < 0), source = LANES * (frames > 0)
        memmove(self.mean + to, self.mean + source, size)
        memmove(self.plain_mean + to, self.plain_mean + source, size)

    def learn(self, frames):
        """Starts afresh from the beats centred on those frames. Returns the waves' sum, frames x lanes."""
        self.clear()
        for frame in frames:
            self.add(frame, 1)
        self.factorise()
        waves = np.array(self.shapes)[: self.rank] / (1 << SHAPE_BITS)
        return waves.T @ np.array(self.directions)[: self.rank]
