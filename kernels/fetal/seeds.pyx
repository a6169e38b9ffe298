"""First guesses at the fetal beats, with no template to go by.

Every lead, and every direction in which the signal is spiky, is tracked in both polarities.
A view is Q7 standard deviations in an int16, saturating at 128; its power over a block needs 28 bits.
"""

from libc.math cimport fabs, frexp, sqrt
from libc.string cimport memcpy, memset

from kernels cimport lanes
from kernels.exact cimport clamp
from kernels.fetal.matrices cimport apply, inner
from kernels.ring cimport CORE_HZ, LANES
from kernels.timeline cimport BLOCK_FRAMES, CLEAR, HELD_MATERNAL, MATERNAL_QRS
from kernels.trellis cimport Peak, Rhythm, Step

cdef enum:
    VIEW_BITS = 7
    LEVEL_HALF_BLOCKS = 12
    LOCK_BINS = 256
    LOCK_BIN_FRAMES = 4

cdef double QRS_DAMPING = 0.8  # of a peak inside a maternal QRS
# A peak's score rises with its height, in standard deviations.
cdef double LEAST_HEIGHT = 1.7, NEUTRAL_HEIGHT = 1.2, TOP_HEIGHT = 4, SCORE_PER_HEIGHT = 2.2
cdef int DIRECTIONS = 4
cdef double LOCKED = 0.6, LOCKED_DISCOUNT = 0.2  # for a seed that keeps step with another heart
cdef double SAME_BEAT_FRAMES = 20


cdef double locking(const double* beats, int count, const double* others, int other_count) noexcept nogil:
    """The largest share of `others` with one of `beats` at one fixed distance, give or take 16 ms."""
    cdef int[LOCK_BINS] counts
    cdef int other, index, first = 0, best = 0, spanned = 0
    cdef double lag, reach = LOCK_BINS * LOCK_BIN_FRAMES // 4
    if count < 4:
        return 0
    memset(counts, 0, sizeof(counts))
    for other in range(other_count):
        spanned += beats[0] - reach < others[other] < beats[count - 1] + reach
        while first < count and beats[first] < others[other] - reach:
            first += 1
        for index in range(first, count):
            lag = beats[index] - others[other] + reach
            if lag >= 2 * reach:
                break
            counts[<int>(lag / LOCK_BIN_FRAMES)] += 1
    for index in range(LOCK_BINS // 2):
        best = max(best, counts[index] + counts[index + 1] + counts[index + 2] + counts[index + 3])
    return best / <double>max(spanned, 4)


cdef class Seeder:
    def __init__(self, NoiseModel noise not None):
        self.noise = noise
        self.trellis = Trellis(Rhythm(
            shortest=0.24 * CORE_HZ, longest=1.25 * CORE_HZ, usual_shortest=0.33 * CORE_HZ,
            usual_longest=0.56 * CORE_HZ, unusual_cost=2, beat_cost=0, stiffness=50, jump_cost=4, return_cost=1,
            break_cost=4, first_cost=2, beam=4, inertia=0.4,
        ))

    cdef void sow(self, int64_t first_block) noexcept nogil:
        """Fills `seeds` from the blocks since that one, WINDOW_BLOCKS at most."""
        cdef double[LANES] unmixing
        cdef int lane, block, zone, index, _direction, usable = 0
        self.first_block = first_block
        self.blocks = self.noise.ready - first_block
        self.seed_count = 0
        for block in range(self.blocks):
            zone = self.noise.timeline.block(first_block + block).zone
            self.damping[block] = 1 if zone == CLEAR else QRS_DAMPING if zone == MATERNAL_QRS else 0.1
            if not self.noise.timeline.block(first_block + block).usable:
                self.damping[block] = 0
        for index in range(self.taken_count):
            lane = <int>(self.taken[index] / BLOCK_FRAMES - first_block)
            for block in range(max(lane - 2, 0), min(lane + 4, self.blocks)):
                self.damping[block] = 0
        for lane in range(self.noise.leads):
            if self.noise.usable >> lane & 1:
                memset(unmixing, 0, sizeof(unmixing))
                unmixing[lane] = 1
                self.try_view(unmixing)
                usable += 1
        if usable > 1:
            self.gather_spikes()
            for _direction in range(min(usable, DIRECTIONS)):
                if self.spiky_direction(unmixing):
                    self.try_view(unmixing)

    cdef void gather_spikes(self) noexcept nogil:
        """Takes the largest frame of each block that is louder than those around it."""
        cdef double[LANES] frame, weighted
        cdef double loudness, size, best, around
        cdef const int32_t* frames
        cdef int block, other, row, lane, leads = self.noise.leads
        cdef int64_t at
        self.spike_count = 0
        for block in range(3, self.blocks - 3):
            at = self.first_block + block
            loudness = self.noise.moment(at).loudness
            around = 0
            for other in range(-3, 4):
                if self.noise.moment(at + other).loudness > loudness:
                    break
                around += self.noise.moment(at + other).loudness * (abs(other) > 1) / 4
            else:
                if self.damping[block] < 1 or self.spike_count == MAX_SPIKES:
                    continue
                frames, best = self.noise.signal.at(at * BLOCK_FRAMES), 0
                for row in range(0, BLOCK_FRAMES, 2):
                    for lane in range(LANES):
                        frame[lane] = frames[row * LANES + lane]
                    apply(self.noise.usual_precision, frame, leads, weighted)
                    size = inner(frame, weighted, leads)
                    if size > best:
                        best = size
                        memcpy(self.spikes[self.spike_count], frame, sizeof(frame))
                        memcpy(self.weighted_spikes[self.spike_count], weighted, sizeof(frame))
                if best > 0:  # a spike in a burst, or a huge one, must not outweigh the many small beats
                    size = sqrt(min(best / (0.5 + around), 12.0 + 3 * leads) / best)
                    for lane in range(LANES):
                        self.spikes[self.spike_count][lane] *= size
                        self.weighted_spikes[self.spike_count][lane] *= size
                    self.spike_count += 1

    cdef bint spiky_direction(self, double* unmixing) noexcept nogil:
        """Climbs to the direction with the largest fourth moment, then takes it out of the spikes."""
        cdef double[LANES] direction
        cdef double along, best = 0
        cdef int _step, spike, lane, leads = self.noise.leads
        for spike in range(self.spike_count):
            along = inner(self.spikes[spike], self.weighted_spikes[spike], leads)
            if along > best:
                best = along
                memcpy(unmixing, self.weighted_spikes[spike], sizeof(direction))
        if best < 1e-6:
            return False
        for _step in range(10):
            memset(direction, 0, sizeof(direction))
            for spike in range(self.spike_count):
                along = inner(self.spikes[spike], unmixing, leads)
                along = along * along * along if _step > 2 else along
                for lane in range(LANES):
                    direction[lane] += along * self.spikes[spike][lane]
            apply(self.noise.usual_precision, direction, leads, unmixing)
            along = 1 / sqrt(max(inner(direction, unmixing, leads), 1e-200))
            for lane in range(LANES):
                unmixing[lane] *= along
                direction[lane] *= along
        for spike in range(self.spike_count):
            along = inner(self.spikes[spike], unmixing, leads)
            for lane in range(LANES):
                self.spikes[spike][lane] -= along * direction[lane]
                self.weighted_spikes[spike][lane] -= along * unmixing[lane]
        return True

    cdef void try_view(self, const double* unmixing) noexcept nogil:
        cdef double[LANES] mixed
        cdef int32_t[LANES] gains
        cdef double[WINDOW_BLOCKS] per_level
        cdef int16_t[2][WINDOW_BLOCKS] heights
        cdef Step[LONGEST_PATH] path
        cdef double[HELD_MATERNAL] mother
        cdef Seed* seed
        cdef int16_t* view
        cdef int16_t low, high
        cdef int32_t power
        cdef int64_t around = 0, origin = self.first_block * BLOCK_FRAMES
        cdef double height, largest = 1e-300
        cdef int block, frame, lane, exponent, side, sign, blocks = self.blocks
        cdef int mothers = self.noise.timeline.maternal_frames(origin, mother)

        apply(self.noise.usual, unmixing, self.noise.leads, mixed)
        cdef double scale = (1 << VIEW_BITS) / sqrt(max(inner(mixed, unmixing, self.noise.leads), 1e-200))
        for lane in range(LANES):
            largest = max(largest, fabs(unmixing[lane]))
        frexp(largest * scale, &exponent)
        cdef int bits = max(1, min(24 - exponent, 50))
        for lane in range(LANES):
            gains[lane] = <int32_t>clamp(unmixing[lane] * scale * (<int64_t>1 << bits), -1e9, 1e9)
        for block in range(0, blocks, 50):
            lanes.project(
                self.noise.signal.at(origin + block * BLOCK_FRAMES), gains, bits,
                min(50, blocks - block) * BLOCK_FRAMES, self.view + block * BLOCK_FRAMES,
            )
        for block in range(blocks):
            view = self.view + block * BLOCK_FRAMES
            low = high = power = 0
            for frame in range(BLOCK_FRAMES):
                low, high = min(low, view[frame]), max(high, view[frame])
                power += (<int32_t>view[frame] * view[frame]) >> 4
            heights[0][block], heights[1][block] = high, -low
            self.power[block] = <int32_t>(power * self.damping[block] * self.damping[block])
        for block in range(-LEVEL_HALF_BLOCKS, blocks):
            around += self.power[block + LEVEL_HALF_BLOCKS] if block + LEVEL_HALF_BLOCKS < blocks else 0
            around -= self.power[block - LEVEL_HALF_BLOCKS - 1] if block > LEVEL_HALF_BLOCKS else 0
            if block >= 0:
                height = sqrt(16.0 / ((2 * LEVEL_HALF_BLOCKS + 1) * BLOCK_FRAMES) * around)
                per_level[block] = self.damping[block] / (0.6 * height + 0.4 * (1 << VIEW_BITS))

        for side in range(2):
            sign = 1 - 2 * side
            self.trellis.reset(origin)
            for block in range(1, blocks - 1):
                high = heights[side][block]
                height = high * per_level[block]
                if height < LEAST_HEIGHT or heights[side][block - 1] >= high or heights[side][block + 1] > high:
                    continue
                frame = block * BLOCK_FRAMES
                while sign * self.view[frame] != high:
                    frame += 1
                height = min(height, TOP_HEIGHT) - NEUTRAL_HEIGHT
                self.trellis.add(Peak(origin + frame, SCORE_PER_HEIGHT * height, 0, 0, 0))
            seed = &self.seeds[self.seed_count]
            seed.count = self.trellis.best_path(origin, origin + blocks * BLOCK_FRAMES, path)
            seed.worth = 0
            for frame in range(seed.count):
                seed.frames[frame] = path[frame].peak.time
                seed.worth += path[frame].gain
            if max(
                locking(seed.frames, seed.count, mother, mothers),
                locking(seed.frames, seed.count, self.taken, self.taken_count),
            ) > LOCKED:
                seed.worth *= LOCKED_DISCOUNT
            self.seed_count += seed.count >= 4 and seed.worth > 0

    cdef Seed* best_unlike_the_last(self) noexcept nogil:
        """Hands out the best seed left, or NULL, and strikes off those that are much the same."""
        cdef Seed* best = NULL
        cdef Seed* seed
        cdef int index, beat, other, shared
        for index in range(self.seed_count):
            if self.seeds[index].count and (best == NULL or self.seeds[index].worth > best.worth):
                best = &self.seeds[index]
        if best == NULL:
            return NULL
        self.chosen = best[0]
        cdef int best_count = best.count
        for index in range(self.seed_count):
            seed = &self.seeds[index]
            other = shared = 0
            for beat in range(seed.count):
                while other + 1 < best_count and self.chosen.frames[other] < seed.frames[beat] - SAME_BEAT_FRAMES:
                    other += 1
                shared += fabs(self.chosen.frames[other] - seed.frames[beat]) <= SAME_BEAT_FRAMES
            if shared > 0.7 * seed.count:
                seed.count = 0
        return &self.chosen

    def best(self):
        """The frames of the best guess over all that the noise model holds, WINDOW_BLOCKS at most."""
        self.sow(max(self.noise.ready - WINDOW_BLOCKS, 0))
        cdef Seed* seed = self.best_unlike_the_last()
        return [seed.frames[index] for index in range(seed.count)] if seed else []
