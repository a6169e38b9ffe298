"""Keeps a follower on each rhythm beside the mother's: two that may be fetuses, and two machines.

Each is taken out of the others' view. It goes by evidence, and leaves to the judge whose a rhythm is;
the judge's doubt only hurries a search. It does no arithmetic on samples itself.
"""

from libc.math cimport sqrt

from kernels.fetal.matching cimport likeness
from kernels.fetal.seeds cimport Seed
from kernels.relations cimport LOCKED_SHARE, SAME_BEAT_FRAMES, Steadiness, distance, intrusion, locking, steadiness
from kernels.ring cimport CORE_HZ, Ring
from kernels.timeline cimport BLOCK_FRAMES, BLOCK_HZ
from kernels.trellis cimport NODES, Peak

from kernels.records import Company

cdef int FOLLOWERS = 6, MOST_MACHINES = 2
cdef int WINDOW_BLOCKS = 12 * BLOCK_HZ
cdef int REVIEW_BLOCKS = BLOCK_HZ
# A search costs several seconds of following, so the pause between searches grows while they fail.
cdef int SHORTEST_PAUSE_BLOCKS = 2 * BLOCK_HZ, LONGEST_PAUSE_BLOCKS = 6 * BLOCK_HZ, PAUSE_GROWTH_BLOCKS = 20
cdef int EAGER_BLOCKS = 60 * BLOCK_HZ
cdef double DISBELIEVED_LOG_ODDS = -1
cdef int SECOND_PAUSE_BLOCKS = 20 * BLOCK_HZ
cdef int FIRST_SEEDS = 12, LATER_SEEDS = 2, SECOND_SEEDS = 2
cdef double GOOD_ENOUGH_PER_S = 20  # merit at which a search stops
cdef double FIT_BONUS = 5, FIT_BONUS_PER_LEAD = 1  # what a template gains from fitting the beats it scores
cdef double TAKEOVER_MARGIN = 3
cdef double STRANGER_RATIO = 1.3, STRANGER_MARGIN = 15  # more, to oust a rhythm that has been plain
cdef double MOST_COUNTED_BEATS = 36  # of a window, or a fast chain through a burst would outweigh a heart
cdef double ALIVE_MERIT = 60  # with this much left, it is not ousted at all
cdef double LOCKED_DISCOUNT = 0.2, CLEAR_PER_BEAT = 10
cdef double SECOND_SEED_WORTH = 45, SECOND_MERIT = 45, SECOND_KEPT_MERIT = 25
cdef double SECOND_PER_BEAT = 5, SECOND_KEPT_PER_BEAT = 3.5  # a chain through noise reaches 3
cdef double LEARN_LAG_FRAMES = 1.5 * CORE_HZ
cdef double OVERLAP_FRAMES = 0.12 * CORE_HZ
cdef double CROWDED_FRAMES = 3.5 * CORE_HZ, CROWDING_SCORE = 4
cdef double SILENT_MACHINE_FRAMES = 60 * CORE_HZ, HEART_WANDER_FRAMES = 1.5
cdef double DISTINCT_LIKENESS = 0.1  # by how much more a lost twin must look like itself than like its sibling
cdef double ALIKE_TWINS = 0.93, MACHINE_NEAR_FRAMES = 2 * CORE_HZ
cdef int UNCERTAIN_BLOCKS = 60 * BLOCK_HZ


cdef class Tracker:
    def __init__(self, Ring residual not None, Timeline timeline not None, int leads):
        self.timeline = timeline
        self.whitener = Whitener(residual, timeline)
        self.noise = NoiseModel(self.whitener.out, timeline, leads)
        self.seeder = Seeder(self.noise)
        self.spare = [Follower(self.noise, residual) for _ in range(FOLLOWERS)]
        self.best, self.trial = self.spare.pop(), self.spare.pop()
        self.first, self.machines = self.adopt_best(), []

    cdef int64_t window_start(self) noexcept nogil:
        """In blocks. The first window reaches back to the first sample."""
        return 0 if self.runs <= 1 else max(self.noise.ready - WINDOW_BLOCKS, 0)

    cdef double since(self) noexcept nogil:
        return self.window_start() * BLOCK_FRAMES

    cdef list rhythms(self):
        return [self.first, *self.machines] if self.second is None else [self.first, self.second, *self.machines]

    cdef run(self):
        cdef Rhythm rhythm
        cdef Follower follower
        self.runs += 1
        with nogil:
            self.whitener.run()
            self.noise.run()
        for rhythm in self.rhythms():
            follower = rhythm.follower
            with nogil:
                follower.run(self.since())
                follower.learn(follower.now() - LEARN_LAG_FRAMES)
        if self.noise.ready >= self.review_due:
            self.review_due = self.noise.ready + REVIEW_BLOCKS
            self.review()
            self.introduce_all()

    def advance(self):
        """Returns the frames of the path of the first rhythm, of the second, and of each machine."""
        cdef Rhythm rhythm
        self.run()
        paths = []
        for rhythm in [self.first, self.second, *self.machines]:
            length = 0 if rhythm is None else rhythm.follower.length
            paths.append([rhythm.follower.path[index].peak.time for index in range(length)])
        return paths

    cdef company(self, int64_t frame):
        cdef Rhythm machine
        cdef Train pulses
        cdef double period = 0
        for machine in self.machines:
            pulses = machine.follower.beats(CROWDING_SCORE)
            if distance(&pulses, frame) < MACHINE_NEAR_FRAMES:
                period = steadiness(&pulses).period
        alike = self.twins and likeness(self.noise, &self.first.portrait, &self.second.portrait) > ALIKE_TWINS
        return Company(alike, self.noise.ready < self.uncertain_until, period)

    cdef double noise_rms(self, int lane) noexcept:
        return sqrt(max(self.whitener.power(lane), 0.0))

    cdef int fetal_peak_to_peak(self, int lane) noexcept:
        return self.first.follower.template.peak_to_peak[lane]

    cdef void declare_twins(self) noexcept:
        """From now on the second rhythm is kept, and sought when it is lost."""
        self.twins = True

    cdef promote_second(self):
        self.first, self.second = self.second, self.first

    cdef Rhythm adopt_best(self):
        """A new rhythm, with the follower that the last search left."""
        self.rhythms_made += 1
        rhythm = Rhythm(self.best, self.rhythms_made)
        self.best = self.spare.pop()
        return rhythm

    cdef introduce(self, Follower follower, Rhythm stands_for):
        """Makes all rhythms but the one that it stands for its neighbours, if they have ever been plain."""
        cdef Rhythm other
        follower.neighbour_count = 0
        for other in self.rhythms():
            if other is not stands_for and other.portrait.rank:
                follower.neighbours[follower.neighbour_count] = &other.portrait
                follower.neighbour_count += 1

    cdef introduce_all(self):
        cdef Rhythm rhythm
        for rhythm in self.rhythms():
            self.introduce(rhythm.follower, rhythm)

    cdef review(self):
        cdef Rhythm machine
        cdef double now = self.noise.ready * BLOCK_FRAMES
        for machine in list(self.machines):
            plain = machine.portray_if_plain(machine.follower.worth(self.since()), self.since())
            if now > machine.plain_until + SILENT_MACHINE_FRAMES or (
                plain and machine.long_steadiness().wander > HEART_WANDER_FRAMES
            ):
                self.machines.remove(machine)
                self.spare.append(machine.follower)
                self.second_sought = 0
        for _ in range(MOST_MACHINES + 1):
            self.keep_up(self.first)
            if self.twins:
                self.keep_up(self.second)
            else:
                self.seek_second()
            if not self.move_clocks():
                break

    cdef bint move_clocks(self) except -1:
        """Moves a rhythm that is a clock to the machines, and returns whether there was one."""
        cdef Rhythm rhythm
        cdef Steadiness line
        for rhythm in (self.first, self.second):
            if rhythm is None or self.merit(rhythm.follower) < SECOND_KEPT_MERIT:
                continue
            line = rhythm.long_steadiness()
            rhythm.count_wander(line)
            if not rhythm.is_clock(line):
                continue
            if len(self.machines) == MOST_MACHINES:
                self.spare.append((<Rhythm>self.machines.pop(0)).follower)
            rhythm.portrait, rhythm.plain_until = rhythm.follower.template.waves, rhythm.follower.now()
            self.machines.append(rhythm)
            self.second_sought = 0
            if self.twins or self.second is None:
                self.best.template.clear()
                self.best.run(self.since())
                vacancy = self.adopt_best()
                self.first, self.second = (vacancy, self.second) if rhythm is self.first else (self.first, vacancy)
            else:
                self.first, self.second = self.second if rhythm is self.first else self.first, None
            return True
        return False

    cdef keep_up(self, Rhythm rhythm):
        """Searches for a better candidate while the evidence is poor."""
        cdef Follower follower = rhythm.follower
        cdef double since = self.since(), window = self.noise.ready * BLOCK_FRAMES - since + 1
        # Keeping step with the mother for a while must not cost a rhythm that has been plain its place.
        cdef double merit = follower.worth(since) if rhythm.portrait.rank else self.merit(follower)
        if rhythm.portray_if_plain(merit, since):
            rhythm.pause = 0
            return
        if self.noise.ready < rhythm.search_due:
            return
        rhythm.pause = min(max(rhythm.pause + PAUSE_GROWTH_BLOCKS, SHORTEST_PAUSE_BLOCKS), LONGEST_PAUSE_BLOCKS)
        # In the first minute, a rhythm that the judge disbelieves is challenged more often.
        cdef bint eager = self.noise.ready < EAGER_BLOCKS and rhythm.standing.recent < DISBELIEVED_LOG_ODDS
        rhythm.search_due = self.noise.ready + (REVIEW_BLOCKS if eager else rhythm.pause)
        cdef double best = self.search(rhythm, LATER_SEEDS if self.runs > 1 else FIRST_SEEDS, 0)
        cdef double unseen = 1 - max(follower.fitted_until - since, 0.0) / window
        cdef double margin = TAKEOVER_MARGIN + unseen * (FIT_BONUS + FIT_BONUS_PER_LEAD * self.noise.leads)
        cdef bint same = rhythm.goes_on_in(self.best)
        cdef bint alive = rhythm.portrait.rank and merit > ALIVE_MERIT
        if rhythm.portrait.rank and not same:
            merit = STRANGER_RATIO * max(merit, 0.0) + STRANGER_MARGIN
        if best <= 0 or ((follower.length or rhythm.portrait.rank) and best <= merit + margin):
            return
        if self.twins:
            if not same and not self.stands_out(best):
                return
            rhythm = self.owner_of_best(rhythm)
        if same or self.twins:
            rhythm.follower, self.best = self.best, rhythm.follower
        elif alive:  # the judge gives the stranger the first place, if it earns it
            if self.second is None:
                self.adopt_second()
            return
        else:
            self.spare.append(follower)
            self.first = self.adopt_best()
            self.first.pause, self.first.search_due = rhythm.pause, rhythm.search_due
            rhythm = self.first
        rhythm.portray_if_plain(best, since)

    cdef Rhythm owner_of_best(self, Rhythm sought):
        """Which twin was found. While its sibling is plain, it can only be the one that was sought."""
        cdef Rhythm sibling = self.second if sought is self.first else self.first
        if sibling.plain_until >= sibling.follower.now() - 2 * REVIEW_BLOCKS * BLOCK_FRAMES:
            return sought
        cdef double lead = sought.likeness_to_portrait(self.best) - sibling.likeness_to_portrait(self.best)
        if -DISTINCT_LIKENESS < lead < DISTINCT_LIKENESS:
            self.uncertain_until = self.noise.ready + UNCERTAIN_BLOCKS
        return sought if lead > -DISTINCT_LIKENESS else sibling

    cdef seek_second(self):
        """Keeps or seeks a rhythm beside a plain first one: now and then, and sooner if that one is crowded."""
        cdef Follower first = self.first.follower
        cdef Train firsts, seconds
        cdef int64_t waited = self.noise.ready - self.second_sought
        cdef double merit
        if self.second is not None:
            merit = self.merit(self.second.follower)
            self.second.portray_if_plain(merit, self.since())
            if merit > max(SECOND_KEPT_MERIT, SECOND_KEPT_PER_BEAT * self.second.follower.length):
                return
            self.spare.append(self.second.follower)
            self.second = None
        if first.worth(self.since()) < SECOND_MERIT or not self.first.portrait.rank:
            return
        if not (self.second_glimpsed or self.is_crowded(first)):
            self.second_pause = 0
            if self.second_sought and waited < SECOND_PAUSE_BLOCKS:
                return
        elif waited < self.second_pause:
            return
        self.second_sought = self.noise.ready
        self.second_pause = min(max(REVIEW_BLOCKS, 3 * self.second_pause // 2), SECOND_PAUSE_BLOCKS)
        merit = self.search(None, SECOND_SEEDS, SECOND_SEED_WORTH)
        if not self.stands_out(merit):
            self.second_glimpsed = merit > 0 and self.stands_out(self.best.worth(self.since()))
            return
        self.second_glimpsed = False
        firsts, seconds = first.beats(0), self.best.beats(0)
        if locking(&firsts, &seconds) > LOCKED_SHARE or intrusion(&seconds, &firsts, OVERLAP_FRAMES) < 0.2:
            return  # the first one's P or T wave, or its ectopic beats
        self.adopt_second()

    cdef bint stands_out(self, double merit) noexcept nogil:
        """Whether `best`, with that merit, is too clear to be a chain through noise."""
        return merit >= max(SECOND_MERIT, SECOND_PER_BEAT * self.best.length)

    cdef adopt_second(self):
        self.second = self.adopt_best()
        for rhythm in (self.second, self.first, self.second, self.first):  # each may have learnt the other's beats
            self.introduce((<Rhythm>rhythm).follower, rhythm)
            (<Rhythm>rhythm).follower.refit(self.window_start())
            (<Rhythm>rhythm).portrait = (<Rhythm>rhythm).follower.template.waves

    cdef double search(self, Rhythm stands_for, int seeds, double least_seed_worth) except -1:
        """Leaves in `best` the best candidate beside the other rhythms, and returns its merit."""
        cdef double merit, best = 0, enough = GOOD_ENOUGH_PER_S * (self.noise.ready - self.window_start()) / BLOCK_HZ
        cdef Rhythm other
        cdef Train taken
        cdef Seed* seed
        self.seeder.begin(self.window_start())
        for other in self.rhythms():
            if other is not stands_for and other.portrait.rank:
                taken = other.follower.beats(0)
                self.seeder.leave_out(&taken)
        with nogil:
            self.seeder.find_seeds()
        for _ in range(seeds):
            seed = self.seeder.next_seed()
            if seed == NULL or seed.worth < least_seed_worth or best > enough:
                break
            self.introduce(self.trial, stands_for)
            with nogil:
                self.trial.fit(&seed.beats, self.window_start())
                self.trial.refit(self.window_start())
                merit = self.merit(self.trial)
            if stands_for is not None and stands_for.looks_like(self.trial):
                merit = self.trial.worth(self.since())
            if merit > best:
                best = merit
                self.best, self.trial = self.trial, self.best
        return best

    cdef double merit(self, Follower follower) noexcept nogil:
        """The worth of its path, marked down if it keeps step with the mother, or owes it to being fast."""
        cdef Train beats = follower.beats(-1e9), mother = self.timeline.maternal_beats(self.since())
        cdef double worth = follower.worth(self.since())
        if worth <= 0:
            return worth
        # A clear heart at twice her rate has every other beat free of her, as no wave of hers has.
        cdef bint free = worth > CLEAR_PER_BEAT * follower.length and locking(&mother, &beats) < LOCKED_SHARE
        worth *= min(MOST_COUNTED_BEATS / follower.length, 1.0)
        return worth * LOCKED_DISCOUNT if not free and locking(&beats, &mother) > LOCKED_SHARE else worth

    cdef bint is_crowded(self, Follower follower) noexcept nogil:
        """Whether there have lately been clear peaks off its path, or jumps in it."""
        cdef Train beats = follower.beats(-1e9)
        cdef double since = follower.now() - CROWDED_FRAMES
        cdef Peak* peak
        cdef int64_t index
        cdef int signs = 0
        for index in range(follower.trellis.count - 1, max(follower.trellis.count - NODES, 0) - 1, -1):
            peak = &follower.trellis.node(index).peak
            if peak.time < since:
                break
            signs += peak.score > CROWDING_SCORE and distance(&beats, peak.time) > SAME_BEAT_FRAMES
        for index in range(follower.length):
            peak = &follower.path[index].peak
            signs += peak.time > since and follower.path[index].gain < peak.score - follower.trellis.costs.jump_cost + 1
        return signs >= 3
