"""The mean fetal QRS over all leads, 80 ms long, reduced to two waves with a direction each.

A heart is close to a dipole, so two are enough, and the rest is mostly noise. Means keep the rings'
format and move by Q16 shares. The waves have unit length, in Q12; directions are doubles.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memmove, memset

from kernels cimport lanes
from kernels.exact cimport cos, fixed, pi, vertex
from kernels.fetal.noise cimport Moment
from kernels.formats cimport GAIN_BITS
from kernels.matrices cimport apply, diagonal, inner, normalise
from kernels.ring cimport LANES
from kernels.timeline cimport BLOCK_FRAMES, OUTLINE_HALF

import numpy as np

cdef enum:
    R_SEARCH_FRAMES = 12

cdef double TAPER_FRAMES = 16
cdef double NOISE_ENERGY = 35  # what one beat's noise adds to the first wave, against the noise's variance
cdef double SECOND_NOISE = 4  # times as much for the second, which is chosen where the noise is greatest
cdef double LEAST_KEPT = 0.2  # of a wave, once the noise's part is taken off
cdef double LEAST_SECOND_WAVE = 0.15  # of the first
cdef int POWER_STEPS = 6
cdef double[LENGTH] TAPER
for _frame in range(LENGTH):
    TAPER[_frame] = 0.5 - 0.5 * cos(pi() * min((HALF + 0.5 - abs(_frame - HALF)) / TAPER_FRAMES, 1.0))


cdef class Template:
    def __init__(self, NoiseModel noise not None, Ring unwhitened not None):
        """The R peak and the amplitudes are measured in `unwhitened`."""
        self.noise, self.unwhitened = noise, unwhitened

    cdef void clear(self) noexcept nogil:
        memset(self.mean, 0, sizeof(self.mean))
        memset(self.outline, 0, sizeof(self.outline))
        memset(self.weight, 0, sizeof(self.weight))
        self.beats = self.squared_weight = self.centre = self.r_offset = 0
        self.waves.rank = 0

    cdef void add(self, int64_t frame, double trust, double memory_beats) noexcept nogil:
        """Adds the beat centred there. Each lead counts by how calm it was, times `trust`."""
        cdef Moment* moment = self.noise.moment(frame // BLOCK_FRAMES)
        cdef int32_t[LANES] shares
        cdef double weight, keep = 1 - trust / memory_beats
        cdef int lane
        for lane in range(LANES):
            weight = trust * moment.calm[lane]
            self.weight[lane] = keep * self.weight[lane] + weight
            shares[lane] = fixed(weight / (self.weight[lane] + 1e-30), GAIN_BITS)
        lanes.blend_lanes(self.mean, self.noise.signal.at(frame - HALF), shares, LENGTH)
        lanes.blend_lanes(self.outline, self.unwhitened.at(frame - OUTLINE_HALF), shares, OUTLINE_LENGTH)
        self.beats = keep * self.beats + trust
        self.squared_weight = keep * keep * self.squared_weight + trust * trust

    cdef void factorise(self) noexcept nogil:
        """Peels off the waves that stand out most from the usual noise: mean = sum of wave x direction."""
        cdef double[LENGTH][LANES] rest
        cdef double[LENGTH] wave
        cdef double[LANES] direction, unmixing
        cdef double energy, kept, noise = NOISE_ENERGY * self.squared_weight / (self.beats * self.beats + 1e-30)
        cdef int rank, leads = self.noise.leads
        cdef Py_ssize_t frame, lane
        cdef Waves* waves = &self.waves
        for frame in range(LENGTH):
            for lane in range(LANES):
                rest[frame][lane] = TAPER[frame] * self.mean[frame * LANES + lane]
        waves.rank = 0
        for rank in range(min(RANK, leads)):
            self.strongest_view(rest[0], unmixing)
            for frame in range(LENGTH):
                wave[frame] = inner(rest[frame], unmixing, leads)
            normalise(wave, LENGTH)
            apply(rest[0], wave, LENGTH, direction)
            apply(self.noise.usual_precision, direction, leads, unmixing)
            energy = inner(direction, unmixing, leads)
            self.strength[rank] = sqrt(max(energy, 0.0))
            kept = max(1 - noise * (SECOND_NOISE if rank else 1) / (energy + 1e-30), 0.0 if rank else LEAST_KEPT)
            if kept < LEAST_KEPT or energy <= 0 or self.strength[rank] < LEAST_SECOND_WAVE * self.strength[0]:
                break
            waves.rank += 1
            for lane in range(LANES):
                waves.directions[rank][lane] = kept * direction[lane]
            for frame in range(LENGTH):
                waves.short_shapes[rank][frame] = waves.shapes[rank][frame] = fixed(wave[frame], SHAPE_BITS)
                for lane in range(LANES):
                    rest[frame][lane] -= wave[frame] * direction[lane]
            if not rank:
                memcpy(self.unmixing, unmixing, sizeof(unmixing))
                self.find_clearest_lead()
                self.locate(wave)

    cdef void strongest_view(self, const double* rest, double* unmixing) noexcept nogil:
        """The u that makes |rest u| largest against the usual noise along u, by power iteration."""
        cdef double[LANES][LANES] gram
        cdef double[LANES] direction
        cdef double energy, best = -1
        cdef int _step, start = 0, leads = self.noise.leads
        cdef Py_ssize_t frame, lane, row
        memset(gram, 0, sizeof(gram))
        for frame in range(LENGTH):
            for row in range(leads):
                for lane in range(LANES):
                    gram[row][lane] += rest[frame * LANES + row] * rest[frame * LANES + lane]
        for lane in range(leads):
            apply(self.noise.usual_precision, gram[lane], leads, unmixing)
            energy = inner(unmixing, gram[lane], leads) / (gram[lane][lane] + 1)
            if energy > best:
                best, start = energy, lane
        apply(self.noise.usual_precision, gram[start], leads, unmixing)
        for _step in range(POWER_STEPS):
            normalise(unmixing, leads)
            apply(gram[0], unmixing, leads, direction)
            apply(self.noise.usual_precision, direction, leads, unmixing)

    cdef void find_clearest_lead(self) noexcept nogil:
        cdef int32_t[LANES] low, high
        cdef double clarity, best = 0
        cdef int lane
        lanes.extremes(self.outline + (OUTLINE_HALF - HALF) * LANES, LENGTH, low, high)
        for lane in range(self.noise.leads):
            self.peak_to_peak[lane] = high[lane] - low[lane]
            clarity = self.peak_to_peak[lane] / sqrt(self.noise.usual[diagonal(lane)] + 1)
            if clarity > best and self.noise.usable >> lane & 1:
                best, self.clearest = clarity, lane

    cdef void locate(self, const double* wave) noexcept nogil:
        """Finds the main wave's centre, and the outline's R peak in that wave's view."""
        cdef double[2 * R_SEARCH_FRAMES + 3] view
        cdef const int32_t* outline = self.outline + (OUTLINE_HALF - R_SEARCH_FRAMES - 1) * LANES
        cdef double weight, weights = 1e-30, moment = 0
        cdef int frame, lane, peak = R_SEARCH_FRAMES + 1
        for frame in range(LENGTH):
            weight = wave[frame] * wave[frame] * wave[frame] * wave[frame]
            weights += weight
            moment += weight * (frame - HALF)
        self.centre = moment / weights
        for frame in range(2 * R_SEARCH_FRAMES + 3):
            view[frame] = 0
            for lane in range(LANES):
                view[frame] += self.unmixing[lane] * outline[frame * LANES + lane]
        for frame in range(1, 2 * R_SEARCH_FRAMES + 2):
            if abs(view[frame]) > abs(view[peak]):
                peak = frame
        self.r_offset = peak - R_SEARCH_FRAMES - 1 + vertex(view[peak - 1], view[peak], view[peak + 1])

    cdef void shift(self, int frames) noexcept nogil:
        """Moves the centre one frame later (1) or earlier (-1)."""
        cdef size_t frame_bytes = LANES * sizeof(int32_t)
        cdef int to = LANES * (frames < 0), source = LANES * (frames > 0)
        memmove(self.mean + to, self.mean + source, (LENGTH - 1) * frame_bytes)
        memmove(self.outline + to, self.outline + source, (OUTLINE_LENGTH - 1) * frame_bytes)

    def learn(self, frames):
        """Starts afresh from the beats centred on those frames. Returns the waves' sum, frames x lanes."""
        self.clear()
        for frame in frames:
            self.add(frame, 1, 1e9)
        self.factorise()
        shapes = np.array(self.waves.shapes)[: self.waves.rank] / (1 << SHAPE_BITS)
        return shapes.T @ np.array(self.waves.directions)[: self.waves.rank]
