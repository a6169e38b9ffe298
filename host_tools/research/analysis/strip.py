"""Picks a few seconds of signal for the report while a recording streams past."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from edge.events import Event, SignalState, Status, Waveform

STRIP_S = 5
SETTLED_S = 15  # of unbroken tracking, so that the strip shows the canceller at work and not its start
HELD_S = 30


class StripPicker:
    """Takes the first settled stretch with a fetal signal, or else the last stretch there is."""

    def __init__(self) -> None:
        self._held: deque[Waveform] = deque()
        self._tracking_s = 0
        self._chosen: Waveform | None = None

    @property
    def done(self) -> bool:
        return self._chosen is not None

    def watch(self, events: Iterable[Event]) -> None:
        for event in events:
            if self.done:
                return
            if isinstance(event, Waveform):
                self._held.append(event)
                while self._held[0].time_s < event.time_s - HELD_S - STRIP_S:
                    self._held.popleft()
            elif isinstance(event, Status):
                self._tracking_s = self._tracking_s + 1 if event.state == SignalState.TRACKING else 0
                if self._tracking_s >= SETTLED_S:
                    self._chosen = self._until(event.time_s)

    def strip(self) -> Waveform | None:
        return self._chosen or self._until(np.inf)

    def _until(self, end_s: float) -> Waveform | None:
        pieces: list[Waveform] = []
        for piece in reversed([piece for piece in self._held if piece.time_s < end_s]):
            if pieces and abs(piece.time_s + len(piece.fetal_uv) / piece.rate_hz - pieces[0].time_s) > 0.005:
                break  # a gap
            pieces.insert(0, piece)
        if not pieces:
            return None
        start_s, rate_hz = pieces[0].time_s, pieces[0].rate_hz
        abdominal_uv = np.concatenate([piece.abdominal_uv for piece in pieces])
        fetal_uv = np.concatenate([piece.fetal_uv for piece in pieces])
        end = round(min(len(fetal_uv), (end_s - start_s) * rate_hz))
        start = max(0, end - STRIP_S * rate_hz)
        return Waveform(start_s + start / rate_hz, rate_hz, abdominal_uv[start:end], fetal_uv[start:end])
