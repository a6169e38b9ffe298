from kernels.fetal.follower cimport Follower

cdef enum:
    PATH_CLUES = 33
    BEAT_CLUES = 22
    CLUES = 55

ctypedef struct Record:
    # What the tracker remembers from before the present path.
    double evidence  # per second, over some 20 s of final beats
    double agreement  # the share of the path's older beats that had been made final before
    double age_s


cdef double usual_interval(Follower follower) noexcept nogil
cdef void describe_path(Follower follower, double since, Record record, double* clues) noexcept nogil
cdef void describe_beat(Follower follower, int index, double interval, double* clues) noexcept nogil
cdef bint mother_in_doubt(const double* clues) noexcept nogil
