from libc.stdint cimport int32_t, int64_t

cdef enum:
    BEFORE_R = 130
    AFTER_R = 230
    R_INDEX = 140  # 10 frames to spare at either end, for shifts and transitions
    BEAT_FRAMES = 380
    HISTORY = 16  # the beat in hand and the 15 before it
    SHAPES = 5
    SKETCH_HALF = 36
    SKETCH_FRAMES = 73
    BEAT_SHIFT_FRAMES = 14
    SMOOTHING_HALF = 8

ctypedef struct Shape:
    int32_t[HISTORY][BEAT_FRAMES * 8] beats
    int64_t[HISTORY] beat_frames
    int[HISTORY] usable
    int32_t[BEAT_FRAMES * 8] mean, wide_mean
    int32_t[SKETCH_FRAMES * 8] sketch  # the mean QRS, smoothed
    int32_t[BEAT_FRAMES] usual_misfit
    int64_t count
    double standing  # its recent beats, counted with a fading memory
    int shift  # from where the detector puts its beats to where they align
    double r_offset  # from R_INDEX to the peak
    int r_beats  # how many beats have measured that

ctypedef struct Match:
    int64_t frame  # aligned with the shape
    int own  # the shape that the beat joins
    int model  # the shape that predicts it: the nearest with a history
    double distance  # from the model: 0 the same, 1 unrelated


cdef class ShapeBank:
    cdef Shape* shapes
    cdef int32_t[SMOOTHING_HALF + 1] smoothing
    cdef double usual_distance

    cdef Match classify(
        self, const int32_t* at_r, int64_t frame, const double* weights, bint matched, bint crowded
    ) noexcept nogil
    cdef int nearest_in_place(self, const int32_t* smooth, const double* weights, int usual) noexcept nogil
    cdef void remember(
        self, Match match, const int32_t* beat, const int32_t* wide_beat, int start, int stop, int usable
    ) noexcept nogil
