"""Turns accepted fetal beats into an averaged complex and its measurements."""

from edge.events import FetalComplex
from edge.monitoring.morphology import Complex
from kernels.averaging import FRAMES_BEFORE_R, INTERVAL_LIMITS, BeatAverager
from kernels.ring import RATE_HZ, Ring

CURVE_RATE_HZ = 250


class ComplexTracker:
    """Reads the wide-band path, less the mother. Each average is of 30 new beats."""

    def __init__(self, wide_ring: Ring, leads: int, microvolts_per_unit: float) -> None:
        self._averager = BeatAverager(wide_ring, leads)
        self._microvolts_per_unit = microvolts_per_unit
        self._last_frame: int | None = None
        self._intervals: list[int] = []

    def reset(self) -> None:
        """Forget the beats so far, so that no average spans a loss of signal."""
        self._averager.reset()
        self._last_frame = None
        self._intervals.clear()

    def add(self, time_s: float, usable_mask: int) -> FetalComplex | None:
        """Take in a beat, once the ring holds a second on either side of it."""
        frame, last_frame = round(time_s * RATE_HZ), self._last_frame
        self._last_frame = frame
        # Wander is removed over one interval, or over two after a skipped beat, which serves as well.
        if last_frame is None or not INTERVAL_LIMITS[0] <= frame - last_frame <= INTERVAL_LIMITS[1]:
            return None
        averager = self._averager
        complete = averager.add(frame, frame - last_frame, usable_mask)
        self._intervals.append(frame - last_frame)
        if not complete:
            return None
        interval_ms = 1000 * sorted(self._intervals)[len(self._intervals) // 2] / RATE_HZ
        self._intervals.clear()
        found = Complex(averager.combined(), FRAMES_BEFORE_R, RATE_HZ, interval_ms).measure(
            averager.level_noise
        )
        return FetalComplex(
            time_s=time_s,
            start_s=-FRAMES_BEFORE_R / RATE_HZ,
            rate_hz=CURVE_RATE_HZ,
            microvolts=averager.curves(self._microvolts_per_unit, RATE_HZ // CURVE_RATE_HZ),
            lead=averager.best_lead,
            t_qrs=found.t_qrs,
            st_class=found.st_class,
            pr_ms=found.pr_ms,
            qrs_ms=found.qrs_ms,
            qt_ms=found.qt_ms,
        )
