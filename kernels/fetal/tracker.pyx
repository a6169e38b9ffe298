"""Follows the fetal heart, and searches for a better candidate while the evidence is poor.

It joins the fetal kernels and does no arithmetic on samples itself.
"""

from kernels.fetal.seeds cimport Seed, locking
from kernels.ring cimport CORE_HZ, Ring
from kernels.timeline cimport BLOCK_FRAMES, HELD_MATERNAL
from kernels.trellis cimport LONGEST_PATH

cdef int WINDOW_BLOCKS = 600
# A search costs several seconds of following, so the pause between searches grows while they fail.
cdef int SHORTEST_PAUSE_BLOCKS = 100, LONGEST_PAUSE_BLOCKS = 300, PAUSE_GROWTH_BLOCKS = 20
cdef int FIRST_SEEDS = 12, LATER_SEEDS = 2
cdef double SURE_PER_BEAT = 5  # evidence at which the search rests
cdef double FIT_BONUS = 5, FIT_BONUS_PER_LEAD = 1  # what a template gains from fitting the beats it scores
cdef double TAKEOVER_MARGIN = 3
cdef double LOCKED = 0.65, LOCKED_DISCOUNT = 0.2
cdef double SECOND_SEED_WORTH = 30
cdef double LEARN_LAG_S = 1.5


cdef class Tracker:
    def __init__(self, Ring residual not None, Timeline timeline not None, int leads):
        self.timeline = timeline
        self.whitener = Whitener(residual, timeline)
        self.noise = NoiseModel(self.whitener.out, timeline, leads)
        self.seeder = Seeder(self.noise)
        self.follower, self.rival, self.trial = [Follower(self.noise, residual) for _ in range(3)]

    cdef int64_t window_start(self) noexcept nogil:
        """The first window reaches back to the first sample."""
        return 0 if self.runs <= 1 else max(self.noise.ready - WINDOW_BLOCKS, 0)

    cdef run(self):
        cdef double since, window_s, merit, unseen, best
        self.runs += 1
        with nogil:
            self.whitener.run()
            self.noise.run()
            since = self.window_start() * BLOCK_FRAMES
            self.follower.run(since)
            self.follower.learn(self.follower.now() - LEARN_LAG_S * CORE_HZ)
        if self.noise.ready < self.search_due:
            return
        window_s = (self.noise.ready * BLOCK_FRAMES - since) / CORE_HZ
        # Keeping step with the mother for a while must not hand the track over to a twin.
        merit = self.follower.worth(since) if self.twins else self.merit(self.follower)
        if merit > SURE_PER_BEAT * max(self.follower.length, 0.8 * window_s) and (
            self.follower.worth(self.follower.now() - 4 * CORE_HZ) > 3 * SURE_PER_BEAT
        ):
            self.pause = 0
            self.search_due = self.noise.ready + SHORTEST_PAUSE_BLOCKS // 2
            return
        self.pause = min(max(self.pause + PAUSE_GROWTH_BLOCKS, SHORTEST_PAUSE_BLOCKS), LONGEST_PAUSE_BLOCKS)
        self.search_due = self.noise.ready + self.pause
        best = self.search(LATER_SEEDS if self.runs > 1 else FIRST_SEEDS, 4 * SURE_PER_BEAT * window_s)
        unseen = 1 - max(self.follower.fitted_until - since, 0.0) / (window_s * CORE_HZ + 1)
        if best > 0 and (
            not self.follower.length
            or best > merit + TAKEOVER_MARGIN + unseen * (FIT_BONUS + FIT_BONUS_PER_LEAD * self.noise.leads)
        ):
            self.follower, self.rival = self.rival, self.follower

    cdef Follower second(self):
        """The best rhythm among the beats that the follower leaves, if there is one to speak of."""
        cdef double[LONGEST_PATH] taken
        cdef double[LONGEST_PATH] found
        cdef Follower trial = self.trial
        cdef Seed* seed
        cdef int index, count = self.follower.length
        cdef bint promising
        with nogil:
            for index in range(count):
                taken[index] = self.follower.path[index].peak.time
            self.seeder.taken = trial.taken = taken
            self.seeder.taken_count = trial.taken_count = count
            self.seeder.sow(self.window_start())
            seed = self.seeder.best_unlike_the_last()
            promising = seed != NULL and seed.worth > SECOND_SEED_WORTH
            if promising:
                self.refine(trial, seed.frames, seed.count)
                for index in range(trial.length):
                    found[index] = trial.path[index].peak.time
                promising = locking(found, trial.length, taken, count) < LOCKED  # not the first heart's P or T
            self.seeder.taken_count = trial.taken_count = 0
        return trial if promising else None

    cdef double search(self, int seeds, double good_enough):
        """Leaves the best candidate in `rival` and returns its merit."""
        cdef double merit, best = 0
        cdef Seed* seed
        with nogil:
            self.seeder.sow(self.window_start())
        for _ in range(seeds):
            with nogil:
                seed = self.seeder.best_unlike_the_last()
                if seed == NULL or best > good_enough:
                    break
                merit = self.refine(self.trial, seed.frames, seed.count)
            if merit > best:
                best = merit
                self.rival, self.trial = self.trial, self.rival
        return best

    cdef double refine(self, Follower follower, const double* frames, int count) noexcept nogil:
        """Learns from the guessed beats, tracks, and learns again from what that found."""
        cdef double[LONGEST_PATH] found
        cdef int index
        follower.fit(frames, count, self.window_start())
        if follower.length >= 4:
            for index in range(follower.length):
                found[index] = follower.path[index].peak.time - follower.anchor
            follower.fit(found, follower.length, self.window_start())
        return self.merit(follower)

    cdef double merit(self, Follower follower) noexcept nogil:
        """The worth of its path, marked down if it keeps step with the mother."""
        cdef double[LONGEST_PATH] beats
        cdef double[HELD_MATERNAL] mother
        cdef double since = self.window_start() * BLOCK_FRAMES, worth = follower.worth(since)
        cdef int index
        for index in range(follower.length):
            beats[index] = follower.path[index].peak.time
        if worth > 0 and locking(beats, follower.length, mother, self.timeline.maternal_frames(since, mother)) > LOCKED:
            return worth * LOCKED_DISCOUNT
        return worth
