"""Makes the tracker's beats final once they are old enough, each with the odds that it is real."""

from libc.math cimport fabs

from kernels.exact cimport exp, median
from kernels.fetal.clues cimport CLUES, describe_beat, describe_path, usual_interval
from kernels.ring cimport CORE_HZ
from kernels.timeline cimport BLOCK_FRAMES
from kernels.trellis cimport LONGEST_PATH, Peak

cdef double REFRACTORY_FRAMES = 0.21 * CORE_HZ
cdef double LATE_FRAMES = 0.04 * CORE_HZ  # a beat may move this far behind the line and still be taken
cdef double SAME_BEAT_FRAMES = 0.04 * CORE_HZ
cdef double EVIDENCE_MEMORY_S = 20
cdef int SECOND_EVERY_FRAMES = 20 * CORE_HZ
cdef double SURE_LOG_ODDS = 4
cdef double TIMING_FRAMES = 3  # the spread of a peak's time at one standard deviation of signal
cdef double RHYTHM_FRAMES = 1.5  # the spread of a real beat about the middle of its neighbours
cdef double SURE_EVIDENCE = 2, DOUBT_PER_EVIDENCE = 0.7
cdef double PREMATURE_FRAMES = 25  # a beat further from the middle is left where it is


def probability(double log_odds):
    return 1 / (1 + exp(-log_odds))


cdef double likeliest_time(Follower follower, int index) noexcept nogil:
    """Draws a faint beat towards the middle of its neighbours, as far as its own time is uncertain."""
    if not (0 < index < follower.length - 1 and follower.path[index].linked and follower.path[index + 1].linked):
        return follower.path[index].peak.time
    cdef Peak* peak = &follower.path[index].peak
    cdef double offset = (follower.path[index - 1].peak.time + follower.path[index + 1].peak.time) / 2 - peak.time
    if fabs(offset) > PREMATURE_FRAMES:
        return peak.time
    cdef double own = TIMING_FRAMES * TIMING_FRAMES / (peak.seen * peak.seen + 0.1)
    # It may be the wrong peak altogether.
    own += offset * offset / (1 + exp(DOUBT_PER_EVIDENCE * (peak.score - SURE_EVIDENCE)))
    return peak.time + offset * own / (own + RHYTHM_FRAMES * RHYTHM_FRAMES)


cdef class Judge:
    """Set `clues` to a list, and it gets the clues of every final beat, for training."""

    def __init__(self, Tracker tracker not None):
        self.tracker = tracker
        self.verdict = Verdict()
        self.final[0] = -CORE_HZ
        self.final_count = 1

    cdef run(self, int64_t until, list beats):
        """Appends (frame, log odds, its own evidence, peak to peak) for each new beat before `until`."""
        cdef Follower follower = self.tracker.follower
        cdef double[CLUES] clues
        cdef double interval = 0, gained = 0, seconds = <double>(until - self.final_until) / CORE_HZ
        cdef double since = self.tracker.window_start() * BLOCK_FRAMES
        cdef bint described = False
        cdef Peak* peak
        cdef int index
        for index in range(follower.length):
            peak = &follower.path[index].peak
            if not max(
                self.final[(self.final_count - 1) % HELD_FINAL] + REFRACTORY_FRAMES, self.final_until - LATE_FRAMES, 0.0
            ) <= peak.time < until:
                continue
            with nogil:
                if not described:
                    describe_path(follower, since, self.record(follower), clues)
                    interval, described = usual_interval(follower), True
                describe_beat(follower, index, interval, clues)
                self.log_odds = self.verdict.log_odds(clues)
            self.final[self.final_count % HELD_FINAL] = peak.time
            self.final_count += 1
            gained += follower.path[index].gain
            beats.append((
                likeliest_time(follower, index), self.log_odds, peak.score,
                follower.template.peak_to_peak[follower.template.clearest] * peak.seen / peak.expected,
            ))
            if self.clues is not None:
                self.clues.append(clues)
        self.evidence_s = min(self.evidence_s + seconds, EVIDENCE_MEMORY_S)
        self.evidence += (gained - seconds * self.evidence) / self.evidence_s
        self.final_until = until
        if until >= self.second_sought + SECOND_EVERY_FRAMES:
            self.second_sought = until
            self.seek_second()
            self.tracker.twins = self.second_interval > 0

    cdef Record record(self, Follower follower) noexcept nogil:
        cdef int64_t final = max(self.final_count - HELD_FINAL, 0)
        cdef int index, older = 0, agreed = 0
        cdef double time
        for index in range(follower.length):
            time = follower.path[index].peak.time
            if time >= self.final_until:
                break
            while final + 1 < self.final_count and self.final[final % HELD_FINAL] < time - SAME_BEAT_FRAMES:
                final += 1
            older += 1
            agreed += fabs(self.final[final % HELD_FINAL] - time) <= SAME_BEAT_FRAMES
        return Record(self.evidence, (agreed + 0.5) / (older + 1), <double>self.final_until / CORE_HZ)

    cdef seek_second(self):
        """Sets `second_interval` if the beats left over form a rhythm that would be believed by itself."""
        cdef double[CLUES] clues
        cdef double[LONGEST_PATH] odds
        cdef int index
        cdef Follower second = self.tracker.second() if self.log_odds > 0 else None
        self.second_interval = 0
        if second is None:
            return
        cdef double interval = usual_interval(second)
        describe_path(second, second.start, Record(0, 0.5, 0), clues)
        for index in range(second.length):
            describe_beat(second, index, interval, clues)
            odds[index] = self.verdict.log_odds(clues)
        if median(odds, second.length) > SURE_LOG_ODDS:
            self.second_interval = interval
