# Number formats and records that both builds of the hot loops share.

from libc.stdint cimport int32_t, int64_t

cdef enum:
    LOG_BITS = 8  # logs of likelihood ratios
    TAP_BITS = 18
    GAIN_BITS = 16
    NOTCH_BITS = 28
    LEVEL_LIMIT = 536870911  # 2**29 - 1

ctypedef struct Moments:
    # Sums per lane over a wave x, its slope d[n] = x[n + 1] - x[n - 1] and a target y.
    int64_t x[8]
    int64_t d[8]
    int64_t xx[8]
    int64_t xd[8]
    int64_t dd[8]
    int64_t xy[8]
    int64_t dy[8]

ctypedef struct NotchState:
    int32_t x1[8]
    int32_t x2[8]
    int32_t y1[8]
    int32_t y2[8]
