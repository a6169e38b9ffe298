from kernels.fetal.judging.path_clues cimport PathClues
from kernels.fetal.rhythm cimport Rhythm, Standing

ctypedef struct Side:
    # What lies before a beat, or after it.
    double score, log_odds  # of its neighbour
    double oddness  # of the interval to it, against the usual one
    double near_evidence, far_evidence  # per second, within 1.2 s and 2.8 s
    double observed

ctypedef struct Between:
    # The time since the last final beat, which may hide another.
    double length, over_usual
    double best_score  # of a peak in there
    double log_odds  # of a beat in there, by the lattice
    double blindness  # where a beat would show least
    double due_blindness  # the same, where the next beat was due
    double loudness  # of the loudest block outside the mother's beats: it may hold a beat of another shape

ctypedef struct BeatClues:
    Standing standing
    PathClues path
    double score, seen, size, misfit
    double zone, crowded, ectopic
    double change  # from the interval before to the one after
    double log_odds  # by the lattice
    double maternal_hole
    Side before, after
    Between between


cdef bint is_plainly_empty(const Between* between) noexcept nogil
cdef bint may_hide_a_beat(Rhythm rhythm, const Between* between, double last, double time) except -1
cdef BeatClues describe_beat(Rhythm rhythm, int index, PathClues path, double usual, double last) noexcept nogil
