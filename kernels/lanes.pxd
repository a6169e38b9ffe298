from libc.stdint cimport int16_t, int32_t, int64_t

from kernels.formats cimport Moments, NotchState


cdef void extremes(const int32_t* x, int frames, int32_t* low, int32_t* high) noexcept nogil
cdef void differences(const int32_t* x, int frames, int32_t* out) noexcept nogil
cdef void integrate(const int32_t* x, int frames, int leak_bits, int64_t* state, int32_t* out) noexcept nogil
cdef void notch(int32_t* x, int frames, const int32_t* coefficients, NotchState* state) noexcept nogil
cdef int remove_baseline(
    const int32_t* newest, const int32_t* middle, const int32_t* oldest, int frames, int bits,
    int64_t* sums, int32_t* out,
) noexcept nogil
cdef void symmetric_fir(
    const int32_t* x, const int32_t* taps, int half, int step, int frames, int32_t limit, int32_t* out
) noexcept nogil
cdef void fir(const int32_t* x, const int32_t* taps, int length, int frames, int32_t* out) noexcept nogil
cdef void total(const int32_t* x, int frames, int64_t* sums) noexcept nogil
cdef void dot(const int32_t* x, const int32_t* y, int frames, int64_t* sums) noexcept nogil
cdef void weigh(const int32_t* x, const int32_t* taps, int frames, int64_t* sums) noexcept nogil
cdef void scatter(const int32_t* x, const int32_t* y, int frames, int leads, int64_t* sums) noexcept nogil
cdef void moments(const int32_t* x, const int32_t* y, int frames, Moments* sums) noexcept nogil
cdef void add_wave(
    const int32_t* x, const int32_t* gains, const int32_t* slope_gains, int frames, int64_t* sums
) noexcept nogil
cdef void scale(
    const int32_t* x, const int32_t* gains, int bits, int frames, int32_t limit, int32_t* out
) noexcept nogil
cdef void energy(const int32_t* x, int frames, int32_t* out) noexcept nogil
cdef void project(const int32_t* x, const int32_t* gains, int bits, int frames, int16_t* out) noexcept nogil
cdef void correlate(const int16_t* x, const int16_t* taps, int length, int frames, int32_t* sums) noexcept nogil
cdef void blend(int32_t* mean, const int32_t* x, int32_t share, int frames) noexcept nogil
cdef void subtract(int32_t* x, const int32_t* y, const int32_t* shares, int frames) noexcept nogil
cdef void blend_lanes(int32_t* mean, const int32_t* x, const int32_t* shares, int frames) noexcept nogil
cdef void extend_chains(int16_t** due, int intervals, const int16_t* ratios, int width, int16_t* arrived) noexcept nogil
cdef void level_chains(int16_t* chains, int rows, int width, int16_t floor, int16_t* tops) noexcept nogil


cdef inline double weighted_dot(const int32_t* x, const int32_t* y, int frames, const double* weights) noexcept nogil:
    """The sum over the lanes of each one's `dot` times its weight."""
    cdef int64_t[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef double result = 0
    cdef int lane
    dot(x, y, frames, sums)
    for lane in range(8):
        result += weights[lane] * sums[lane]
    return result
