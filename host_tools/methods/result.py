"""What a method found, and the same as the events that a `Monitor` would give."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.events import Beat, Event, Gap, Heart, SignalState, StateChange, Status, Waveform
from host_tools.methods.interface import FetalEcg, Floats, Separation

STALE_S = 3
QRS_HALF_S = 0.04


@dataclass(frozen=True, eq=False)
class Result:
    separation: Separation
    fetal_s: Floats
    fetal_ecg: FetalEcg | None  # from the methods that go on to clean the fetal signal
    holes_s: Floats  # rows of start and end, where every lead was flat or missing
    cpu_s: float

    @property
    def maternal_s(self) -> Floats:
        return self.separation.maternal_s

    def events(self, waveforms: bool = False) -> list[Event]:
        """From `patch`, its monitor's. Other methods cannot tell a fetus from noise, and doubt every beat."""
        separation = self.separation
        events = list(separation.patch_events or self._events_of_beats())
        shown = len(separation.residual_uv) if waveforms and separation.separated else 0
        for start in range(0, shown, separation.rate_hz):
            abdominal_uv, fetal_uv = (
                signals[start : start + separation.rate_hz].astype(np.float32)
                for signals in (separation.abdominal_uv, separation.residual_uv)
            )
            events.append(Waveform(start / separation.rate_hz, separation.rate_hz, abdominal_uv, fetal_uv))
        return events if separation.patch_events and not shown else sorted(events, key=lambda e: e.time_s)

    def _events_of_beats(self) -> list[Event]:
        fetal = list(self._beats(Heart.FETAL, self.fetal_s, self.separation.residual_uv))
        maternal = list(self._beats(Heart.MATERNAL, self.maternal_s, self.separation.abdominal_uv))
        events: list[Event] = [*fetal, *maternal, *self._statuses(fetal, maternal)]
        events += [Gap(start_s, end_s - start_s) for start_s, end_s in self.holes_s.tolist()]
        return [*events, *(self.fetal_ecg.complexes if self.fetal_ecg else ())]

    def _beats(self, heart: Heart, times_s: Floats, signals: Floats) -> Iterator[Beat]:
        rate_hz = self.separation.rate_hz
        half, stretches = round(QRS_HALF_S * rate_hz), np.searchsorted(self.holes_s[:, 0], times_s)
        for index, time_s in enumerate(times_s.tolist()):
            follows = index > 0 and stretches[index] == stretches[index - 1]
            interval_s = round(time_s - float(times_s[index - 1]), 4) if follows else None
            at = min(round(time_s * rate_hz), len(signals) - 1)
            amplitude_uv = float(np.ptp(signals[max(at - half, 0) : at + half], axis=0).max())
            yield Beat(
                round(time_s, 4),
                heart,
                interval_s,
                round(amplitude_uv, 1),
                0.0,
                doubtful=heart is Heart.FETAL,
            )

    def _statuses(self, fetal: list[Beat], maternal: list[Beat]) -> Iterator[Status | StateChange]:
        seconds = np.arange(1.0, len(self.separation.residual_uv) // self.separation.rate_hz + 1)
        state = None
        for second, fetal_bpm, maternal_bpm in zip(
            seconds.tolist(), _rates(fetal, seconds), _rates(maternal, seconds), strict=True
        ):
            now = SignalState.TRACKING if fetal_bpm else SignalState.NO_FETAL_SIGNAL
            if now is not state:
                state = now
                yield StateChange(second, now)
            yield Status(second, now, fetal_bpm, maternal_bpm, leads=())


def _rates(beats: list[Beat], seconds: Floats) -> Iterator[float | None]:
    for second, count in zip(seconds, np.searchsorted([beat.time_s for beat in beats], seconds), strict=True):
        fresh = count and second - beats[count - 1].time_s < STALE_S
        rate_bpm = beats[count - 1].rate_bpm if fresh else None
        yield round(rate_bpm, 1) if rate_bpm else None
