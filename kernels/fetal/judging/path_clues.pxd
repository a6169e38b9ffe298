from kernels.exact cimport log
from kernels.fetal.following.follower cimport Follower
from kernels.fetal.rhythm cimport Rhythm

ctypedef struct PathClues:
    # The beats of the last 12 s.
    double evidence  # per second
    double mean_score, mean_expected, mean_misfit
    double mean_log_odds  # by the lattice
    double size_spread  # of the beats' heights
    double in_qrs_share  # inside the mother's QRS
    # Their rhythm.
    double usual_change, mean_change  # from one interval to the next
    double coverage  # the share of the time that the chain is unbroken
    double observed  # how much of the window had a usable lead
    double clutter  # evidence at peaks off the path
    double rhythm_evidence  # beyond that for the same peaks at intervals with no memory
    double midway  # evidence halfway between the beats
    # The noise.
    double leads, spread, qrs_spread
    # The past.
    double unseen_share  # of the window, that the template was not fitted to
    double proof, proof_of_rhythm, proof_seconds  # on signal that it was not fitted to
    double own_likeness  # of the template to what it was when last clear


cdef inline double soft(double value) noexcept nogil:
    return log(1 + value) if value > 0 else -log(1 - value)


cdef inline double log_odds_of(double probability) noexcept nogil:
    return log((probability + 0.001) / (max(1 - probability, 0.0) + 0.001))


cdef double change(double interval, double other) noexcept nogil
cdef double observed_s(Follower follower, double start, double stop) noexcept nogil
cdef double midway_evidence(Follower follower, double since, double until) noexcept nogil
cdef PathClues describe_path(Rhythm rhythm, double since) noexcept nogil
