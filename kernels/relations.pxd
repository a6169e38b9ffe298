cdef double LOCKED_SHARE

cdef enum:
    SAME_BEAT_FRAMES = 20  # 40 ms: two fetal peaks this close are one beat
    LONGEST_TRAIN = 128

ctypedef struct Train:
    # The times of some beats, in order, in frames.
    int count
    double[LONGEST_TRAIN] frames

ctypedef struct Steadiness:
    int beats
    double period  # of the straight line through their times, in frames
    double wander  # the robust spread about that line, in frames
    double jitter  # the part of it that changes from one beat to the next


cdef inline void append(Train* train, double frame) noexcept nogil:
    """A full train drops its first beat."""
    cdef int index
    if train.count == LONGEST_TRAIN:
        for index in range(LONGEST_TRAIN - 1):
            train.frames[index] = train.frames[index + 1]
        train.count = LONGEST_TRAIN - 1
    train.frames[train.count] = frame
    train.count += 1


cdef Train train_of(frames) except *
cdef double distance(const Train* train, double frame) noexcept nogil
cdef double share_near(const Train* beats, const Train* others, double within) noexcept nogil
cdef double locking(const Train* beats, const Train* others) noexcept nogil
cdef double phase_locking(const Train* beats, const Train* others) noexcept nogil
cdef double intrusion(const Train* beats, const Train* others, double within) noexcept nogil
cdef bint independent(const Train* one, const Train* other, double leniency=*) noexcept nogil
cdef Steadiness steadiness(const Train* train) noexcept nogil
