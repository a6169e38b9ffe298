"""What is remembered of a rhythm for as long as its template goes on, whichever follower has it."""

from libc.math cimport fabs

from kernels.fetal.following.matching cimport likeness
from kernels.relations cimport SAME_BEAT_FRAMES, append, share_near, steadiness
from kernels.ring cimport CORE_HZ

cdef double CLEAR_PER_BEAT = 4, CLEAR_LATELY = 10  # evidence
cdef double CLEAR_BEATS_PER_S = 0.6
cdef double LATELY_FRAMES = 4 * CORE_HZ
cdef double VANISHED_FRAMES = 2.5 * CORE_HZ, LONGEST_VANISHED_FRAMES = 8 * CORE_HZ
cdef double SAME_TEMPLATE = 0.85  # a correlation
cdef double OPEN_FRAMES = 5 * CORE_HZ  # older beats are final, so their probability is left as it is
cdef double RECENT_VERDICTS = 8, FADING_PER_VERDICT = 0.01
cdef double PACE_GAIN = 0.2, DOUBLED_WITHIN_SHARE = 0.25
cdef int LASTING_DOUBLED = 10
cdef double TIMED_SCORE = 2  # a fainter beat's time says little
cdef double LONG_FRAMES = 24 * CORE_HZ
# A clock's pulses stray from a straight line by noise alone. The steadiest hearts stray by 0.5 ms.
cdef int FEW_PULSES = 12, MANY_PULSES = 36
cdef double CLOCK_WANDER_FRAMES = 0.16, NOISY_WANDER_FRAMES = 0.22, LONG_WANDER_FRAMES = 1.1
cdef double WANDER_PER_JITTER = 1.5, HEARTLY_WANDER = 3
cdef int HEARTLY_REVIEWS = 10


cdef void remember(Standing* standing, double verdict) noexcept nogil:
    """Takes in a verdict, of which there is one a second."""
    standing.verdicts = min(standing.verdicts + 1, RECENT_VERDICTS)
    standing.latest = verdict
    standing.recent += (verdict - standing.recent) / standing.verdicts
    if standing.verdicts == 1 or standing.recent > standing.earned:
        standing.earned = standing.recent
    standing.earned += FADING_PER_VERDICT * (standing.recent - standing.earned)


def standings(verdicts):
    """The standing after each of one rhythm's verdicts."""
    cdef Standing standing = Standing(0, 0, 0, 0)
    result = []
    for verdict in verdicts:
        remember(&standing, verdict)
        result.append(standing)
    return result


cdef class Rhythm:
    def __init__(self, Follower follower not None, int number):
        self.follower, self.number = follower, number
        self.assessed = self.clear_until = -1000 * CORE_HZ

    cdef void follow(self, double since) noexcept nogil:
        """Takes in the new signal, which is scored before the template learns from it."""
        cdef double now = self.follower.now(), heart = self.follower.lattice.evidence
        cdef double scatter = self.follower.lattice.evidence_of_scatter
        self.follower.pace = self.pace
        self.follower.run(since, now - OPEN_FRAMES)
        cdef double seconds = (self.follower.now() - now) / CORE_HZ, kept = 1 - min(seconds / PROOF_MEMORY_S, 1.0)
        self.proof = Proof(
            kept * self.proof.of_heart + self.follower.lattice.evidence - heart,
            kept * self.proof.of_scatter + self.follower.lattice.evidence_of_scatter - scatter,
            kept * self.proof.seconds + seconds,
        )
        self.follower.learn()

    cdef void note_clear(self) noexcept nogil:
        self.clear_waves, self.clear_until = self.follower.template.waves, self.follower.now()
        self.clear_interval = self.follower.usual_interval()

    cdef bint is_doubled(self, double interval) noexcept nogil:
        return fabs(interval - 2 * self.pace) < DOUBLED_WITHIN_SHARE * self.pace

    cdef int count_doubled(self) noexcept nogil:
        """Those of its path, or of the present run if that goes further back."""
        cdef int index, count = 0
        for index in range(self.follower.length):
            count += self.is_doubled(self.follower.interval_before(index))
        return max(count, self.doubled_in_a_row)

    cdef void note_interval(self, double interval, bint sure) noexcept nogil:
        """The pace follows a fall, which passes through every rate, but a halving only once it has lasted."""
        if self.is_doubled(interval):
            self.doubled_in_a_row += 1
            if sure and self.doubled_in_a_row >= LASTING_DOUBLED:
                self.pace, self.doubled_in_a_row = interval, 0
        elif sure:
            self.pace += (PACE_GAIN if self.pace else 1) * (interval - self.pace)
            self.doubled_in_a_row = 0

    cdef bint has_just_vanished(self) noexcept nogil:
        """Whether it was clear, and then has not been seen at all for a few seconds. They began at `vanished`."""
        cdef double now = self.follower.now(), since = now - VANISHED_FRAMES
        if self.follower.evidence_since(since) > CLEAR_LATELY:
            self.vanished = 0
        elif not self.vanished and self.clear_until > since:
            self.vanished = since
        return 0 < self.vanished > now - LONGEST_VANISHED_FRAMES

    cdef bint note_if_clear(self, double evidence, double since) noexcept nogil:
        """Returns whether, with that evidence since that frame, its single beats can be seen, up to now."""
        cdef double now = self.follower.now()
        cdef double beats = max(<double>self.follower.length, CLEAR_BEATS_PER_S * (now - since) / CORE_HZ)
        if evidence <= CLEAR_PER_BEAT * beats or self.follower.evidence_since(now - LATELY_FRAMES) <= CLEAR_LATELY:
            return False
        self.note_clear()
        return True

    cdef bint goes_on_in(self, Follower follower) noexcept nogil:
        """Whether that follower has this rhythm: it has the same beats, or looks as it did."""
        cdef Train old = self.follower.beats_above(0), new = follower.all_beats()
        return (old.count >= 4 and share_near(&old, &new, SAME_BEAT_FRAMES) > 0.6) or self.looks_like(follower)

    cdef bint looks_like(self, Follower follower) noexcept nogil:
        return self.was_ever_clear() and self.likeness_to_clear_waves(follower) > SAME_TEMPLATE

    cdef double likeness_to_clear_waves(self, Follower follower) noexcept nogil:
        return likeness(follower.noise, &self.clear_waves, &follower.template.waves)

    cdef Train history(self, double since) noexcept nogil:
        """Its final beats from that frame on, and then the clear ones of its present path."""
        cdef Train train, path = self.follower.beats_above(TIMED_SCORE)
        cdef double until = path.frames[0] - SAME_BEAT_FRAMES if path.count else 1e300
        cdef int index
        train.count = 0
        for index in range(self.past.count):
            if since <= self.past.frames[index] < until:
                append(&train, self.past.frames[index])
        for index in range(path.count):
            append(&train, path.frames[index])
        return train

    cdef Steadiness long_steadiness(self) noexcept nogil:
        cdef Train train = self.history(self.follower.now() - LONG_FRAMES)
        return steadiness(&train)

    cdef void count_wander(self, Steadiness line) noexcept nogil:
        if self.clear_until == self.follower.now() and line.wander > HEARTLY_WANDER * max(line.jitter, 0.3):
            self.wandered += 1

    cdef bint is_clock(self, Steadiness line) noexcept nogil:
        """A rhythm that has wandered as a heart does is no clock for a steady spell."""
        cdef double limit = LONG_WANDER_FRAMES if line.beats * line.period > 0.8 * LONG_FRAMES else NOISY_WANDER_FRAMES
        if line.beats < MANY_PULSES or self.wandered >= HEARTLY_REVIEWS:
            limit = NOISY_WANDER_FRAMES
        return line.beats >= FEW_PULSES and line.wander < max(
            CLOCK_WANDER_FRAMES, min(WANDER_PER_JITTER * line.jitter, limit)
        )
