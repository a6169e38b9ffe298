"""The kernels joined up: ADC counts in, final beats out, a hop of 200 ms at a time.

Every decision falls at a fixed sample count, so the split of the input into blocks cannot matter.
Times are frames at 500 Hz and amplitudes Q4 counts.
"""

from collections import deque

from libc.stdint cimport int32_t, int64_t

from kernels.fetal.judging.judge cimport Judge
from kernels.fetal.tracker cimport Tracker
from kernels.frontend.intake cimport FLAT, HELD_HOPS, OFF, OK, RAILED
from kernels.frontend.paths cimport FrontEnd
from kernels.maternal.canceller cimport Canceller
from kernels.ring cimport Ring
from kernels.timeline cimport HOP_FRAMES, HerBeat, Timeline

from kernels.records import LeadReport, MaternalBeat

cdef enum:
    START_FRAMES = 7100  # 14.2 s are gathered before anything is decided
    LAG_FRAMES = 2250  # from then on, a beat is final 4.5 to 4.7 s after it happened

cdef dict CONDITION_NAMES = {OK: "ok", FLAT: "flat", RAILED: "railed", OFF: "off"}


cdef class Core:
    """Whenever `final_until` moves, the caller empties `fetal`, `twin` and `maternal`, and reads the rings.

    `ecg` and `slow` are the front end's. `residual` and `wide_residual` have the mother taken out.
    """

    cdef readonly Ring ecg, slow, residual, wide_residual
    cdef readonly int64_t final_until
    cdef readonly object fetal, twin, maternal
    cdef FrontEnd front
    cdef Canceller canceller
    cdef Tracker tracker
    cdef Judge judge
    cdef Timeline timeline
    cdef int64_t maternal_reported

    def __init__(self, int rate_hz, int leads, bint maternal=True, networks=None, observer=None):
        self.front = FrontEnd(rate_hz, leads)
        self.timeline, self.ecg, self.slow = self.front.timeline, self.front.ecg, self.front.slow
        self.canceller = Canceller(self.ecg, self.front.wide, self.timeline, leads, maternal)
        self.residual, self.wide_residual = self.canceller.residual, self.canceller.wide_residual
        self.tracker = Tracker(self.residual, self.timeline, leads)
        self.judge = Judge(self.tracker, networks, observer)
        self.fetal, self.twin, self.maternal = deque(), deque(), deque()

    def take(self, const int32_t[:, :] samples not None, Py_ssize_t start, int lead_off):
        """Takes frames from `start` on, up to the end of a hop. Returns where it stopped."""
        if samples.shape[1] != self.front.intake.leads or not 0 <= start < samples.shape[0]:
            raise ValueError(f"wanted a frame of {self.front.intake.leads} leads at row {start}")
        with nogil:
            start += self.front.take(
                <const char*>&samples[start, 0], samples.shape[0] - start, samples.strides[0], samples.strides[1],
                lead_off,
            )
        self.decide()
        return start

    def skip(self, int64_t frames):
        """Takes lost frames, up to the end of a hop. Returns how many are left."""
        if frames > 0:
            frames -= self.front.take(NULL, min(frames, 1 << 20), 0, 0, 0)
            self.decide()
        return frames

    cdef decide(self):
        cdef int64_t now = self.front.intake.hops * HOP_FRAMES
        cdef HerBeat* mother
        if self.front.intake.filled or now < START_FRAMES:
            return
        self.canceller.run()
        self.tracker.run()
        self.judge.run(now - LAG_FRAMES, self.fetal, self.twin)
        self.final_until = now - LAG_FRAMES
        while self.maternal_reported < self.timeline.maternal_count:
            mother = self.timeline.mother(self.maternal_reported)
            if mother.frame >= self.final_until:
                break
            self.maternal.append(MaternalBeat(mother.frame, mother.amplitude, mother.contrast))
            self.maternal_reported += 1

    def unbroken(self, int64_t start, int64_t stop):
        """Whether no loss in a stretch of the last 15 s could hide a beat."""
        return self.timeline.unbroken(start, stop)

    def usable(self, int64_t start, int64_t stop):
        """A bit for each lead that was usable throughout a stretch of the last 15 s."""
        return self.timeline.usable_throughout(start, stop)

    def leads(self, int64_t frame):
        """Each lead's condition at that frame, with its latest noise and fetal height."""
        return [
            LeadReport(
                CONDITION_NAMES[self.front.intake.conditions[frame // HOP_FRAMES % HELD_HOPS][lane]],
                self.tracker.noise_rms(lane), self.tracker.fetal_peak_to_peak(lane),
            )
            for lane in range(self.front.intake.leads)
        ]

    def company(self, int64_t frame):
        return self.tracker.company(frame)

    @property
    def saturations(self):
        return self.front.saturations
