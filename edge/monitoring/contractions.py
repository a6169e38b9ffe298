"""Turns the uterine envelope into a trace and contractions."""

from dataclasses import dataclass

from edge.events import Contraction, Event, UterineActivity
from kernels.ring import Ring
from kernels.uterine import DELAY_S, UNITS_PER_DOUBLING, UterineEnvelope

SILENCE_UV = 0.3
RESTING_LEVEL = 10
LEVELS_PER_DOUBLING = 25
# A contraction stays above the edge, in doublings of the resting amplitude, and somewhere passes the peak.
EDGE_HEIGHT = round(0.4 * UNITS_PER_DOUBLING)
PEAK_HEIGHT = round(0.7 * UNITS_PER_DOUBLING)
SHORTEST_S = 25


@dataclass(slots=True)
class _Burst:
    onset_s: int
    highest: int = 0
    mass: int = 0
    moment: int = 0


def _level(height: int) -> float:
    halves = 2 * RESTING_LEVEL + 2 * LEVELS_PER_DOUBLING * height // UNITS_PER_DOUBLING
    return min(max(halves, 0), 200) / 2


class ContractionTracker:
    """Follows the 0.3-1 Hz path, at 20 Hz. Its events lag by half of the envelope's window."""

    def __init__(self, slow_ring: Ring, leads: int, microvolts_per_unit: float) -> None:
        self._envelope = UterineEnvelope(slow_ring, leads, round(SILENCE_UV / microvolts_per_unit))
        self._burst: _Burst | None = None

    def advance(self, second: int, usable_mask: int) -> list[Event]:
        """Take in the second that ends at `second`. Call it once for each, in order."""
        height = self._envelope.advance(second, usable_mask)
        now_s = second - DELAY_S
        if now_s < 0:
            return []
        events: list[Event] = [UterineActivity(float(now_s), None if height is None else _level(height))]
        burst = self._burst
        if height is not None and height > EDGE_HEIGHT:
            if burst is None:
                burst = self._burst = _Burst(now_s)
            # The top of a burst is ragged, so its peak is a centre of mass that favours the top.
            weight = (height - EDGE_HEIGHT) ** 2
            burst.highest = max(burst.highest, height)
            burst.mass += weight
            burst.moment += weight * now_s
        elif burst is not None:
            self._burst = None
            if burst.highest >= PEAK_HEIGHT and now_s - burst.onset_s >= SHORTEST_S:
                peak_s = burst.moment // burst.mass
                events.append(
                    Contraction(float(burst.onset_s), float(peak_s), float(now_s), _level(burst.highest))
                )
        return events
