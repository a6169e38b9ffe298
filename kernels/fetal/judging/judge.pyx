"""Asks two questions, and makes the tracker's beats final once they are old enough.

Whose rhythm is it? One network answers that once a second, and the rhythm remembers the answers.
Is this beat real? Another answers that for each beat, from the evidence and from what is remembered.
"""

import json
from collections import namedtuple
from functools import cache
from pathlib import Path

from libc.math cimport sqrt
from libc.string cimport memset

from kernels.exact cimport median
from kernels.fetal.following.follower cimport Follower
from kernels.fetal.following.lattice cimport LONGEST_PATH, Peak
from kernels.fetal.judging.beat_clues cimport describe_beat, is_plainly_empty, may_hide_a_beat
from kernels.fetal.judging.owner_clues cimport OwnerClues, describe_owner, is_mother_lost
from kernels.fetal.judging.path_clues cimport describe_path, midway_evidence
from kernels.fetal.rhythm cimport remember
from kernels.relations cimport Train, append, independent
from kernels.ring cimport CORE_HZ

from kernels.records import FetalBeat

cdef double REFRACTORY_FRAMES = 0.13 * CORE_HZ
cdef double LATE_FRAMES = 0.04 * CORE_HZ  # a beat may move this far behind the line and still be taken
cdef int ASSESS_EVERY_FRAMES = CORE_HZ
cdef double SURE_LOG_ODDS = 4, TWIN_LOG_ODDS = 5
cdef double UNBELIEVED_FRAMES = 8 * CORE_HZ  # then a believed second rhythm takes the first one's place
cdef int LEAST_TWIN_BEATS = 12
cdef double MIDWAY_REACH_FRAMES = 2 * CORE_HZ, HALVED_EVIDENCE = 1.5
cdef double FILLED_IN_DEVIATIONS = 2.5
# Training hides more beats than life does, so the network doubts even a pause with plainly nothing in it.
cdef double PAUSE_DOUBT_LOG_ODDS = -1, EMPTY_LOG_ODDS = 3
# With less, the rhythm places a beat more than the signal does. A peak that noise has made taller is no exception.
cdef double SEEN_EVIDENCE = 2, SEEN_VISIBILITY = 3.2


def _names(fields, prefix=""):
    for name, value in fields.items():
        yield from _names(value, f"{prefix}{name}.") if isinstance(value, dict) else [prefix + name]


cdef tuple clue_names():
    """A record of clues holds only doubles, so a network reads it as an array, in this order."""
    cdef OwnerClues owner
    cdef BeatClues beat
    memset(&owner, 0, sizeof(owner))
    memset(&beat, 0, sizeof(beat))
    return tuple(_names(owner)), tuple(_names(beat))


OWNER_CLUES, BEAT_CLUES = clue_names()
WEIGHTS = Path(__file__).with_name("weights.json")
Networks = namedtuple("Networks", "owners beats")


def networks_of(weights):
    return Networks(Network(weights["owners"], OWNER_CLUES), Network(weights["beats"], BEAT_CLUES))


@cache
def shipped_networks():
    return networks_of(json.loads(WEIGHTS.read_text(encoding="utf-8")))


cdef bint is_halved(Follower follower, double time) noexcept nogil:
    if follower.visibility < SEEN_VISIBILITY:  # noise has peaks as tall as its beats
        return False
    return midway_evidence(follower, time - MIDWAY_REACH_FRAMES, time + MIDWAY_REACH_FRAMES) > HALVED_EVIDENCE


cdef bint is_filled_in(Follower follower, int index) noexcept nogil:
    """Whether that beat and every second one around it fall short. They are then noise between a slow heart's."""
    cdef double[2] surplus = [0, 0], beats = [0, 0]
    cdef int other
    if follower.visibility >= SEEN_VISIBILITY:
        return False
    for other in range(follower.length):
        surplus[(other - index) & 1] += follower.path[other].peak.seen - follower.path[other].peak.expected
        beats[(other - index) & 1] += 1
    if not beats[1]:
        return False
    return surplus[1] / beats[1] - surplus[0] / beats[0] > FILLED_IN_DEVIATIONS * sqrt(1 / beats[0] + 1 / beats[1])


cdef class Judge:
    def __init__(self, Tracker tracker not None, networks=None, observer=None):
        """An `observer` is shown every set of clues, for training, and changes nothing."""
        self.tracker, self.observer = tracker, observer
        self.owners, self.beats = networks or shipped_networks()
        self.last_final[0] = self.last_final[1] = self.first_believed = -1000 * CORE_HZ

    cdef run(self, int64_t until, fetal, twin):
        """Appends the new beats before `until` of the first fetus, and of its twin."""
        cdef Tracker tracker = self.tracker
        self.finalise(tracker.first, tracker.second, 0, until, fetal)
        if tracker.second is not None:
            if not tracker.twins:
                self.place_second(until)
            self.finalise(tracker.second, tracker.first, 1, until, twin if tracker.twins else [])
        self.final_until = until

    cdef PathClues assess(self, Rhythm rhythm, Rhythm sibling) except *:
        """Describes its path, and gives it a new verdict if one is due."""
        cdef PathClues path = describe_path(rhythm, self.tracker.since())
        cdef OwnerClues clues
        cdef double verdict
        if self.final_until >= rhythm.assessed + ASSESS_EVERY_FRAMES:
            rhythm.assessed = self.final_until
            clues = describe_owner(rhythm, sibling, path, self.tracker.since())
            self.owners.judge(<double*>&clues, &verdict)
            remember(&rhythm.standing, verdict)
            if self.observer is not None:
                frames = [rhythm.follower.path[index].peak.time for index in range(rhythm.follower.length)]
                self.observer.owner(rhythm.number, frames, (<char*>&clues)[: sizeof(clues)])
        return path

    cdef Odds weigh(self, const BeatClues* clues) noexcept nogil:
        cdef Odds odds
        self.beats.judge(<const double*>clues, <double*>&odds)
        if odds.next_in_line > PAUSE_DOUBT_LOG_ODDS and is_plainly_empty(&clues.between):
            odds.next_in_line = max(odds.next_in_line, EMPTY_LOG_ODDS)
        return odds

    cdef double usual_odds(self, Rhythm rhythm, Rhythm sibling) except? -1:
        """The median log odds of the beats of its path."""
        cdef double[LONGEST_PATH] odds
        cdef PathClues path = self.assess(rhythm, sibling)
        cdef double usual = rhythm.follower.usual_interval()
        cdef BeatClues clues
        cdef int index
        if rhythm.standing.recent < 0:
            return rhythm.standing.recent
        for index in range(1, rhythm.follower.length):
            clues = describe_beat(rhythm, index, path, usual, rhythm.follower.path[index - 1].peak.time)
            odds[index - 1] = self.weigh(&clues).real
        return median(odds, rhythm.follower.length - 1)

    cdef place_second(self, int64_t until):
        """A believed second rhythm is a twin if the first is believed too and they are two hearts."""
        cdef Rhythm first = self.tracker.first, second = self.tracker.second
        if self.final_until < second.assessed + ASSESS_EVERY_FRAMES or second.follower.length < LEAST_TWIN_BEATS:
            return
        cdef double odds = self.usual_odds(second, first)
        if odds < SURE_LOG_ODDS:
            return
        cdef Train firsts = first.follower.beats_above(SEEN_EVIDENCE)
        cdef Train seconds = second.follower.beats_above(SEEN_EVIDENCE)
        if until > self.first_believed + UNBELIEVED_FRAMES:
            self.tracker.promote_second()
            self.last_final[0] = max(self.last_final[0], self.last_final[1])
        elif odds >= TWIN_LOG_ODDS and first.was_ever_clear() and second.was_ever_clear():
            if independent(&seconds, &firsts) and self.usual_odds(first, second) > SURE_LOG_ODDS:
                if not is_mother_lost(self.tracker.timeline, self.tracker.since(), first.follower.now()):
                    self.tracker.declare_twins()

    cdef finalise(self, Rhythm rhythm, Rhythm sibling, int place, int64_t until, out):
        cdef Follower follower = rhythm.follower
        cdef PathClues path
        cdef BeatClues clues
        cdef Odds odds = Odds(0, 0)
        cdef double usual = -1, earliest = max(self.final_until - LATE_FRAMES, 0.0)
        cdef Peak* peak
        cdef int index
        for index in range(follower.length):
            peak = &follower.path[index].peak
            if not max(self.last_final[place] + REFRACTORY_FRAMES, earliest) <= peak.time < until:
                continue
            if usual < 0:
                path, usual = self.assess(rhythm, sibling), follower.usual_interval()
            clues = describe_beat(rhythm, index, path, usual, self.last_final[place])
            odds = self.weigh(&clues)
            if may_hide_a_beat(rhythm, &clues.between, self.last_final[place], peak.time):
                odds.next_in_line = min(odds.next_in_line, 0.0)
            if is_filled_in(follower, index):
                odds.real = min(odds.real, 0.0)
            rhythm.note_interval(peak.time - self.last_final[place], odds.next_in_line > SURE_LOG_ODDS)
            if self.observer is not None:
                self.observer.beat(
                    rhythm.number, place, self.last_final[place], peak.time, (<char*>&clues)[: sizeof(clues)]
                )
            if not place and odds.real > SURE_LOG_ODDS:
                self.first_believed = peak.time
            self.last_final[place] = peak.time
            append(&rhythm.past, peak.time)
            out.append(FetalBeat(
                follower.path[index].mean_time, odds.real, rhythm.standing.recent, odds.next_in_line, peak.score,
                follower.template.peak_to_peak[follower.template.clearest] * peak.seen / peak.expected,
                is_halved(follower, peak.time), peak.score < SEEN_EVIDENCE or follower.visibility < SEEN_VISIBILITY,
                peak.ectopic,
            ))
