from kernels.exact cimport log
from kernels.fetal.following.follower cimport Follower
from kernels.fetal.rhythm cimport Rhythm

ctypedef struct PathClues:
    # How well a rhythm has been seen in the last 12 s. Both networks read these.
    double evidence  # per second
    double proof  # evidence over some 30 s, on signal that the template was not fitted to
    double unseen_share  # of the 12 s, that it was not fitted to
    double mean_expected, mean_log_odds  # of its beats
    double coverage  # the share of the time that the chain is unbroken

ctypedef struct PathDetails:
    # What else may give away a rhythm that is no fetus.
    double rhythm_evidence, proof_of_rhythm  # beyond those for the same peaks at intervals with no memory
    double mean_score, mean_misfit, size_spread  # of its beats
    double in_qrs_share  # inside the mother's QRS
    double usual_change, mean_change  # from one interval to the next
    double breathing  # how regularly those changes repeat: a breathing fetus's do, and fibrillating atria's do not
    double clutter  # evidence at peaks off the path
    double midway  # evidence halfway between the beats
    double leads, spread, qrs_spread  # of the noise
    double observed, proof_seconds  # for how long it has been in view
    double own_likeness  # of the template to what it was when last clear


cdef inline double soft(double value) noexcept nogil:
    return log(1 + value) if value > 0 else -log(1 - value)


cdef inline double log_odds_of(double probability) noexcept nogil:
    return log((probability + 0.001) / (max(1 - probability, 0.0) + 0.001))


cdef double change(double interval, double other) noexcept nogil
cdef double observed_s(Follower follower, double start, double stop) noexcept nogil
cdef double midway_evidence(Follower follower, double since, double until) noexcept nogil
cdef PathClues describe_path(Rhythm rhythm, double since) noexcept nogil
cdef PathDetails describe_details(Rhythm rhythm, double since) noexcept nogil
