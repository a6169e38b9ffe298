"""Turns the core's final beats of the mother into her beats and rate."""

from edge.events import Beat, Heart
from edge.monitoring.rates import Pulse, interval_since
from kernels.core import Core
from kernels.records import MaternalBeat
from kernels.ring import RATE_HZ

LONGEST_INTERVAL_S = 3.0
QRS_REACH_S = 0.12
BELIEVED_CONTRAST = 3.0  # of her beats over the noise


class Mother:
    def __init__(self, core: Core, microvolts_per_unit: float, best_effort: bool) -> None:
        self.pulse = Pulse()
        self._core, self._microvolts_per_unit, self._best_effort = core, microvolts_per_unit, best_effort
        self._last: Beat | None = None

    def advance(self, until: int, coincident: bool) -> list[Beat]:
        """Her beats before that frame, in order."""
        beats, found = [], self._core.maternal
        while found and found[0].frame < until:
            self._last = beat = self._beat(found.popleft(), coincident)
            if not beat.doubtful:
                self.pulse.add(beat.time_s, beat.interval_s)
            if self._best_effort or not beat.doubtful:
                beats.append(beat)
        return beats

    def _beat(self, found: MaternalBeat, coincident: bool) -> Beat:
        time_s, last = round(max(found.frame, 0.0) / RATE_HZ, 4), self._last
        doubtful, interval_s = found.contrast < BELIEVED_CONTRAST, None
        if last and (doubtful or not last.doubtful):
            interval_s = interval_since(last, time_s, LONGEST_INTERVAL_S, QRS_REACH_S, self._core)
        power = found.contrast * found.contrast
        return Beat(
            time_s,
            Heart.MATERNAL,
            interval_s,
            round(found.peak_to_peak * self._microvolts_per_unit, 1),
            round(power / (power + BELIEVED_CONTRAST * BELIEVED_CONTRAST), 2),
            doubtful=doubtful,
            coincident=coincident,
        )
