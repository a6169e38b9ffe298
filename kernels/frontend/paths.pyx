"""The whole front end. Formats and overflow rules are those of its parts."""

from libc.stdint cimport int32_t, int64_t

from kernels cimport lanes
from kernels.frontend.intake cimport RAILED
from kernels.ring cimport CORE_HZ, LANES, SAMPLE_LIMIT
from kernels.timeline cimport HELD_FRAMES, HOP_FRAMES

from kernels.frontend.filters import SLOW_HZ, low_pass

cdef int ECG_TRIANGLE_BITS = 5  # half power at 9 Hz
cdef int WIDE_TRIANGLE_BITS = 8  # half power at 1.1 Hz, below the slowest normal fetal rate


def resampling_taps(int rate_hz):
    """The filter between the ADC's rate and 500 Hz."""
    if rate_hz > CORE_HZ:
        return low_pass(0.46 * CORE_HZ, rate_hz, 4 * rate_hz // CORE_HZ)
    if rate_hz == CORE_HZ:
        return [1.0]
    # Each phase gets a gain of exactly 1, or a steady level would become a 250 Hz tone.
    taps = low_pass(rate_hz / 2, CORE_HZ, 11)
    cdef double between = 0
    for tap in taps[::2]:
        between += tap
    return [float(index == 11) if index % 2 else tap / between for index, tap in enumerate(taps)]


cdef class FrontEnd:
    """ADC counts in; three rings out, free of offset and mains.

    `ecg` is for finding beats, `wide` keeps the ST segment, and `slow` is 0.3 to 1 Hz at 20 Hz.
    """

    def __init__(self, int rate_hz, int leads):
        cdef int slow_step = CORE_HZ // SLOW_HZ
        self.timeline = Timeline()
        self.intake = Intake(self.timeline, rate_hz, leads)
        self.resampler = Fir(self.intake.level, resampling_taps(rate_hz), 1024, max(1, rate_hz // CORE_HZ), True)
        self.mains = Mains(self.resampler.out, 1024)
        self.ecg_filter = Baseline(self.mains.out, ECG_TRIANGLE_BITS, HELD_FRAMES)
        self.wide_filter = Baseline(self.mains.out, WIDE_TRIANGLE_BITS, HELD_FRAMES)
        triangle = [(slow_step - abs(lag)) / <double>(slow_step * slow_step) for lag in range(1 - slow_step, slow_step)]
        self.slow_resampler = Fir(self.mains.out, triangle, 1024, slow_step, True)
        self.slow_filter = SlowBand(self.slow_resampler.out, 1024)
        self.ecg, self.wide, self.slow = self.ecg_filter.out, self.wide_filter.out, self.slow_filter.out

    cdef int take(
        self, const char* samples, Py_ssize_t frames, Py_ssize_t frame_stride, Py_ssize_t lead_stride, int lead_off
    ) noexcept nogil:
        """As `Intake.take`, and filters the hop if that completed one."""
        cdef int taken = self.intake.take(samples, frames, frame_stride, lead_stride, lead_off)
        cdef int64_t start = self.ecg.end, saturations = self.ecg_filter.saturations
        if not self.intake.filled:
            self.resampler.run()
            self.mains.run()
            self.ecg_filter.run()
            self.wide_filter.run()
            self.slow_resampler.run()
            self.slow_filter.run()
        if self.ecg_filter.saturations > saturations:
            self.drop_saturated(max(start, 0))
        return taken

    cdef void drop_saturated(self, int64_t start) noexcept nogil:
        """A lead that swings further than the ECG path can hold counts as railed, for the hops that it touches."""
        cdef int32_t[LANES] low, high
        cdef int64_t hop
        cdef int lane
        lanes.extremes(self.ecg.at(start), self.ecg.end - start, low, high)
        for lane in range(self.intake.leads):
            if max(high[lane], -low[lane]) == SAMPLE_LIMIT:
                for hop in range(start // HOP_FRAMES, self.intake.hops):
                    self.intake.condemn(hop, lane, RAILED)

    def push(self, const int32_t[:, :] samples not None):
        cdef Py_ssize_t done = 0
        if samples.shape[1] != self.intake.leads:
            raise ValueError(f"wanted {self.intake.leads} leads, not {samples.shape[1]}")
        while done < samples.shape[0]:
            done += self.take(
                <const char*>&samples[done, 0], samples.shape[0] - done, samples.strides[0], samples.strides[1], 0
            )

    @property
    def saturations(self):
        return self.ecg_filter.saturations
