from kernels.fetal.judging.path_clues cimport PathClues, PathDetails
from kernels.fetal.rhythm cimport Rhythm
from kernels.relations cimport Train
from kernels.timeline cimport Timeline

ctypedef struct Looks:
    # A mean beat's energy near 60, 35 and 12 Hz, each against that near 20 Hz.
    double fastest, fast, slow
    double compactness  # the share of its slope's energy that lies within 20 ms of the middle
    double quiet_ends  # its energy 50 to 80 ms from the middle, against the whole

ctypedef struct Mother:
    double interval, coverage, contrast

ctypedef struct Relation:
    # Of this rhythm to the mother's.
    double locks_her  # the share of her beats that have one of these at a fixed distance
    double locked_to_her  # the reverse
    double long_locks_her, long_locked_to_her  # the same over half a minute
    double phase_locking, long_phase_locking
    double intrusion, close_intrusion  # into her refractory time, against chance
    double holes  # how long her intervals are where these beats fall: they may be her own, missed
    double rate_distance, height, likeness

ctypedef struct OwnerClues:
    PathClues path
    PathDetails details
    double interval
    double wander, jitter, long_wander  # about a clock's straight line
    double locked_to_sibling  # to the other rhythm that may be a fetus
    Looks looks
    Mother mother
    Relation relation


cdef bint is_mother_lost(Timeline timeline, double since, double now) noexcept nogil
cdef double maternal_hole(const Train* mother, double time, double now) noexcept nogil
cdef OwnerClues describe_owner(Rhythm rhythm, Rhythm sibling, PathClues path, double since) noexcept nogil
