"""Blocks of samples in, events out. No I/O."""

from collections import deque
from operator import attrgetter, index

import numpy as np
from numpy.typing import NDArray

from edge.alerts import AlertLimits, AlertWatcher
from edge.events import Event, Gap, Waveform
from edge.monitoring.contractions import ContractionTracker
from edge.monitoring.hearts import Hearts
from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT, FULL_SCALE_COUNTS, MISSING_COUNTS, Block
from kernels.core import Core
from kernels.fetal.judging.judge import Networks
from kernels.ring import RATE_HZ, UNITS_PER_COUNT

__all__ = ["Monitor"]

DEFAULT_ALERTS = AlertLimits()
LONGEST_GAP_S = 7 * 24 * 3600


class Monitor:
    """Finds the fetal and maternal beats in abdominal leads, as the samples arrive.

    The first events come after 14.2 s of signal and cover its start. From then on a beat is
    reported 4.5 to 4.7 s after it happened, and is never revised. The split of the input into
    blocks makes no difference. With `best_effort`, doubtful beats are reported too, and marked.
    `maternal=False` is for input from which the mother has already been removed. The events
    of a second fetus come wrapped in `Twin`. `networks` replaces the shipped ones, to measure others.
    """

    def __init__(
        self,
        rate_hz: int,
        leads: int,
        *,
        microvolts_per_count: float = DEFAULT_MICROVOLTS_PER_COUNT,
        best_effort: bool = False,
        alerts: AlertLimits = DEFAULT_ALERTS,
        maternal: bool = True,
        networks: Networks | None = None,
    ) -> None:
        if not 0 < microvolts_per_count < float("inf"):
            raise ValueError(f"microvolts_per_count must be above zero, not {microvolts_per_count}")
        self.waveforms = False  # whether to report Waveform events too
        self._core = core = Core(rate_hz, leads, maternal, networks)
        self._rate_hz, self._leads = int(rate_hz), leads
        self._microvolts_per_unit = unit = microvolts_per_count / UNITS_PER_COUNT
        self._hearts = Hearts(core, leads, unit, best_effort)
        self._contractions = ContractionTracker(core.slow, leads, unit)
        self._alerts = AlertWatcher(alerts)
        self._gaps: deque[tuple[int, int]] = deque()  # first sample and length, until reported
        self._samples = self._lost_samples = 0
        self._reported_until = 0  # in the core's frames
        self._next_second = 1
        self._finished = False

    def push(self, samples: NDArray[np.integer], lead_off: int = 0) -> list[Event]:
        """Takes frames x leads of 24-bit counts. Bit n of `lead_off` says that lead n is detached."""
        counts = self._checked(samples)
        events: list[Event] = []
        self._samples += len(counts)
        done = 0
        while done < len(counts):
            done = self._core.take(counts, done, lead_off)
            if self._core.final_until > self._reported_until:
                self._report(self._core.final_until, events)
        return events

    def gap(self, frames: int) -> list[Event]:
        """Takes note of lost frames. Time moves on, and no interval spans a loss of over 16 ms."""
        self._check_open()
        frames = index(frames)
        if not 0 <= frames <= LONGEST_GAP_S * self._rate_hz:
            raise ValueError(f"a gap of {frames} frames is negative or longer than a week")
        if self._gaps and sum(self._gaps[-1]) == self._samples:
            self._gaps[-1] = (self._gaps[-1][0], self._gaps[-1][1] + frames)
        elif frames:
            self._gaps.append((self._samples, frames))
        events: list[Event] = []
        self._samples += frames
        while frames:
            frames = self._core.skip(frames)
            if self._core.final_until > self._reported_until:
                self._report(self._core.final_until, events)
        return events

    def feed(self, block: Block) -> list[Event]:
        """Takes a block from an `Adc`, with the gap before it."""
        if block.lost_before:
            return self.gap(block.lost_before) + self.push(block.samples, block.lead_off)
        return self.push(block.samples, block.lead_off)

    def finish(self) -> list[Event]:
        """Ends the input and returns the events that were still being held."""
        events: list[Event] = []
        end = self._samples * RATE_HZ // self._rate_hz
        while self._reported_until < end:
            self._core.skip(self._rate_hz)
            if self._core.final_until > self._reported_until:
                self._report(min(self._core.final_until, end), events)
        self._report_gaps(self._samples, events)
        self._finished = True
        return events

    def _check_open(self) -> None:
        if self._finished:
            raise ValueError("this monitor has finished; make a new one for more samples")

    def _checked(self, samples: NDArray[np.integer]) -> NDArray[np.int32]:
        self._check_open()
        samples = np.asarray(samples)
        if samples.ndim != 2 or samples.shape[1] != self._leads:
            raise ValueError(f"wanted frames x {self._leads} leads, not an array of shape {samples.shape}")
        if samples.dtype == np.int32:
            return samples.astype(np.int32, copy=not samples.flags.aligned)
        if samples.dtype.kind not in "iu":
            raise TypeError(
                f"wanted integer counts, not {samples.dtype}; divide by the count's size and round"
            )
        wide = samples.astype(np.float64)
        railed = np.clip(wide, -FULL_SCALE_COUNTS - 1, FULL_SCALE_COUNTS)
        return np.where(wide == MISSING_COUNTS, wide, railed).astype(np.int32)

    def _report(self, until: int, events: list[Event]) -> None:
        """Adds what happened up to that frame, second by second, so that events stay in order."""
        if self.waveforms:
            events.append(self._waveform(self._reported_until, until))
        while self._next_second * RATE_HZ <= until:
            second = self._next_second
            self._report_stretch(second * RATE_HZ, events)
            status = self._hearts.status(second, self._lost_samples, events)
            events.append(status)
            events += self._alerts.check(status)
            usable = self._core.usable((second - 1) * RATE_HZ, second * RATE_HZ - 1)
            events += self._contractions.advance(second, usable)
            self._next_second += 1
        self._report_stretch(until, events)
        self._reported_until = until

    def _report_stretch(self, until: int, events: list[Event]) -> None:
        found = self._hearts.advance(until)
        if self._gaps:
            self._report_gaps(until * self._rate_hz // RATE_HZ, found)
        if len(found) > 1:
            found.sort(key=attrgetter("time_s"))
        events += found

    def _report_gaps(self, until_sample: int, events: list[Event]) -> None:
        while self._gaps and self._gaps[0][0] < until_sample:
            start, length = self._gaps.popleft()
            self._lost_samples += length
            events.append(Gap(round(start / self._rate_hz, 4), round(length / self._rate_hz, 4)))

    def _waveform(self, start: int, stop: int) -> Waveform:
        abdominal, fetal = (
            ring.read(start, stop)[:, : self._leads].astype(np.float32)
            * np.float32(self._microvolts_per_unit)
            for ring in (self._core.ecg, self._core.residual)
        )
        return Waveform(start / RATE_HZ, RATE_HZ, abdominal, fetal)
