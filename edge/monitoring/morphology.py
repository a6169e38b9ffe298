"""Measurements on an averaged fetal complex: T/QRS, the ST class, and the intervals.

Curves are integers, so that every sum is exact and the results are the same on every processor.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import sqrt
from operator import mul, sub

from edge.events import StClass

# Milliseconds from the R peak. Those of repolarisation hold at 140 bpm, and follow the root of the interval.
USUAL_INTERVAL_MS = 60_000 / 140
P_WINDOW_MS = (-150, -70)
ISOELECTRIC_MS = (-60, -30)
QRS_WINDOW_MS = (-30, 30)
QRS_LIMITS_MS = (-46, 46)
ST_WINDOW_MS = (36, 110)
T_WINDOW_MS = (120, 240)
NEXT_P_MS = 130  # before the next R peak
SMOOTHING_HALF_MS = 10
T_FIT_HALF_MS = 20
QRS_TURN_MS = 8  # the longest that the slope stays low at the tip of Q, R or S

# Shares of the QRS height.
MOST_LEVEL_NOISE = 0.03
LEAST_DEPRESSION = 0.02
LEAST_FALL = 0.03
LEAST_WAVE = 0.02
QRS_EDGE_SLOPE = 0.1  # of the steepest


@dataclass(frozen=True, slots=True)
class Morphology:
    t_qrs: float | None = None
    st_class: StClass | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None


def st_class_by_area(segment: Sequence[float]) -> StClass:
    """Karvounis's rule, on the share of the segment's area that lies above the isoelectric line."""
    above = whole = 0.0
    for level in segment:
        above += max(level, 0)
        whole += abs(level)
    if above >= 0.8 * whole:
        return StClass.NORMAL
    return StClass.BIPHASIC_3 if above <= 0.2 * whole else StClass.BIPHASIC_2


class Complex:
    """A curve measured from its isoelectric level, with its largest deflection upwards, as R.

    `mark` is the index of the beat's time, and the curve reaches 180 ms before it and 280 ms after.
    """

    def __init__(self, curve: Sequence[int], mark: int, rate_hz: int, interval_ms: float) -> None:
        self._rate_hz, self._r = rate_hz, mark
        self.curve = list(curve)
        level = self._mean(ISOELECTRIC_MS)
        self._r = max(self._span((-16, 16)), key=lambda i: abs(curve[i] - level))
        level = self._mean(ISOELECTRIC_MS)
        self.curve = [x - level for x in curve] if curve[self._r] >= level else [level - x for x in curve]
        self.qrs_height = max(self.part(QRS_WINDOW_MS)) - min(self.part(QRS_WINDOW_MS))
        stretch = sqrt(interval_ms / USUAL_INTERVAL_MS)
        self.st_window_ms = (ST_WINDOW_MS[0], ST_WINDOW_MS[1] * stretch)
        latest_ms = max(interval_ms - NEXT_P_MS, T_WINDOW_MS[0] * stretch + 20)
        self.t_window_ms = (T_WINDOW_MS[0] * stretch, min(T_WINDOW_MS[1] * stretch, latest_ms))

    def part(self, window_ms: tuple[float, float]) -> list[int]:
        span = self._span(window_ms)
        return self.curve[span.start : span.stop]

    def measure(self, level_noise: float) -> Morphology:
        """`level_noise` is the standard error of a level over 20 ms, measured from the isoelectric one."""
        if not self.qrs_height:
            return Morphology()
        edges = self._qrs_edges()
        qrs_ms = self._ms(edges[1] - edges[0]) if edges else None
        if level_noise > MOST_LEVEL_NOISE * self.qrs_height:
            return Morphology(qrs_ms=qrs_ms)
        smooth = self._smoothed()
        least = max(4 * level_noise, LEAST_WAVE * self.qrs_height)
        t_span = self._span(self.t_window_ms)
        t_peak, trough = max(t_span, key=smooth.__getitem__), min(t_span, key=smooth.__getitem__)
        # A trough before a clear peak is the end of a depressed ST segment, not an inverted T wave.
        if -smooth[trough] > max(least, smooth[t_peak]) and (trough > t_peak or smooth[t_peak] < least):
            t_peak = trough
        p_peak = max(self._span(P_WINDOW_MS), key=lambda i: abs(smooth[i]))
        p_onset, t_end = _wave_edge(smooth, p_peak, -1, least), _wave_edge(smooth, t_peak, 1, least)
        cut_off = t_peak == t_span[-1] and abs(smooth[t_peak]) >= least
        return Morphology(
            t_qrs=None if cut_off else round(1000 * self._fitted_height(t_peak) / self.qrs_height) / 1000,
            st_class=self._st_class(level_noise),
            pr_ms=self._ms(edges[0] - p_onset) if edges and p_onset is not None else None,
            qrs_ms=qrs_ms,
            qt_ms=self._ms(t_end - edges[0]) if edges and t_end is not None and not cut_off else None,
        )

    def _samples(self, milliseconds: float) -> int:
        return round(milliseconds * self._rate_hz / 1000)

    def _ms(self, samples: float) -> float:
        return float(round(1000 * samples / self._rate_hz))

    def _span(self, window_ms: tuple[float, float]) -> range:
        last = len(self.curve) - 1 - self._samples(T_FIT_HALF_MS)
        start, stop = (min(self._r + self._samples(edge_ms), last) for edge_ms in window_ms)
        return range(start, stop + 1)

    def _mean(self, window_ms: tuple[float, float]) -> int:
        part = self.part(window_ms)
        return sum(part) // len(part)

    def _smoothed(self) -> list[int]:
        half = self._samples(SMOOTHING_HALF_MS)
        width = 2 * half + 1
        sums = [0, *accumulate(self.curve[:1] * half + self.curve + self.curve[-1:] * half)]
        return [total // width for total in map(sub, sums[width:], sums)]

    def _fitted_height(self, peak: int) -> float:
        """The top of a least-squares parabola, which smooths the wave without flattening it."""
        half = self._samples(T_FIT_HALF_MS)
        weights = [3 * half * (half + 1) - 1 - 5 * i * i for i in range(-half, half + 1)]
        return sum(map(mul, weights, self.curve[peak - half : peak + half + 1])) / sum(weights)

    def _st_class(self, level_noise: float) -> StClass:
        """The area rule on a line fitted to the segment, unless it departs from level by too little."""
        segment = self.part(self.st_window_ms)
        ramp = range(1 - len(segment), len(segment), 2)
        mean, slope = sum(segment) / len(segment), sum(map(mul, ramp, segment)) / sum(map(mul, ramp, ramp))
        line = [mean + slope * step for step in ramp]
        if -min(line) > max(2 * level_noise, LEAST_DEPRESSION * self.qrs_height):
            by_area = st_class_by_area(line)
            if by_area is not StClass.NORMAL:
                return by_area
        falls = line[0] - line[-1] > max(2.5 * level_noise, LEAST_FALL * self.qrs_height)
        return StClass.BIPHASIC_1 if falls else StClass.NORMAL

    def _qrs_edges(self) -> tuple[int, int] | None:
        """The ends of the steep stretch around R, if the noise elsewhere is well below that slope."""
        span, curve = self._span(QRS_LIMITS_MS), self.curve
        slopes = {i: abs(curve[i + 1] - curve[i - 1]) for i in span}
        threshold = QRS_EDGE_SLOPE * max(slopes.values())
        quiet = self.part((QRS_LIMITS_MS[1], T_WINDOW_MS[1]))
        steps = list(map(sub, quiet[2:], quiet))
        bends = list(map(sub, steps[2:], steps))  # free of the T wave's slope, with 3 times its noise power
        if 3 * sqrt(sum(map(mul, bends, bends)) / (3 * len(bends))) > threshold:
            return None
        first = last = self._r
        turn = self._samples(QRS_TURN_MS)
        for index in range(self._r, span.stop):
            if slopes[index] >= threshold and index - last <= turn:
                last = index
        for index in range(self._r, span.start - 1, -1):
            if slopes[index] >= threshold and first - index <= turn:
                first = index
        return (first - 1, last + 1) if span[0] < first < self._r < last < span[-1] else None


def _wave_edge(smooth: list[int], peak: int, direction: int, least: float) -> float | None:
    """Where a line from the peak through the half-height point meets the isoelectric level, if in view."""
    height = smooth[peak]
    if abs(height) < least:
        return None
    for index in range(peak + direction, len(smooth) if direction > 0 else -1, direction):
        if smooth[index] / height <= 0.5:
            overshoot = (height / 2 - smooth[index]) / (smooth[index - direction] - smooth[index])
            edge = peak + 2 * (index - direction * overshoot - peak)
            return edge if 0 <= edge < len(smooth) else None
    return None
