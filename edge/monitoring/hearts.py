"""Turns the core's final beats into beats, states and statuses."""

from edge.events import Beat, Event, Heart, LeadQuality, LeadState, SignalState, StateChange, Status
from edge.monitoring.complexes import ComplexTracker
from edge.monitoring.gate import LOST_AFTER_S, Gate
from edge.monitoring.rates import Pulse, coincide
from kernels.core import Core
from kernels.fetal.judge import probability
from kernels.ring import RATE_HZ

LEAD_STATES = (LeadState.OK, LeadState.FLAT, LeadState.RAILED, LeadState.OFF)  # in the core's order
LONGEST_INTERVAL_S = {Heart.FETAL: LOST_AFTER_S, Heart.MATERNAL: 3.0}
SEEN_EVIDENCE = 2.0  # a log-likelihood ratio; below it the rhythm, more than the signal, placed the beat
BELIEVED_CONTRAST = 3.0  # of the mother's beats over the noise
CLEAR_LEAD_RATIO = 6.0  # fetal peak to peak over noise, for a quality of 0.5
COMPLEX_HALF_FRAMES = RATE_HZ // 4


class Hearts:
    def __init__(
        self, core: Core, complexes: ComplexTracker, microvolts_per_unit: float, best_effort: bool
    ) -> None:
        self._core, self._complexes = core, complexes
        self._microvolts_per_unit, self._best_effort = microvolts_per_unit, best_effort
        self._gate = Gate()
        self._pulses = {Heart.FETAL: Pulse(), Heart.MATERNAL: Pulse()}
        self._last: dict[Heart, Beat | None] = {Heart.FETAL: None, Heart.MATERNAL: None}
        self._state = SignalState.STARTING
        self._coincident = False

    def advance(self, until: int) -> list[Event]:
        """The events before that frame, in order for each heart."""
        events: list[Event] = []
        fetal, maternal = self._core.fetal, self._core.maternal
        while fetal and fetal[0][0] < until:
            self._add_fetal(*fetal.pop(0), events)
        while maternal and maternal[0][0] < until:
            frame, amplitude, contrast = maternal.pop(0)
            quality = contrast * contrast / (contrast * contrast + BELIEVED_CONTRAST * BELIEVED_CONTRAST)
            self._add(Heart.MATERNAL, frame, amplitude, quality, False, contrast < BELIEVED_CONTRAST, events)
        self._notice_loss(until / RATE_HZ, events)
        return events

    def status(self, second: int, lost_samples: int, events: list[Event]) -> Status:
        """The status at a whole second. A change of state that it finds is added to `events`."""
        leads = self._core.leads(second * RATE_HZ - 1)
        tracking = self._state is SignalState.TRACKING
        if not tracking:
            usable = any(LEAD_STATES[condition] is LeadState.OK for condition, _, _ in leads)
            self._enter(SignalState.NO_FETAL_SIGNAL if usable else SignalState.NO_SIGNAL, second, events)
        fetal, maternal = self._pulses[Heart.FETAL], self._pulses[Heart.MATERNAL]
        rates_bpm = (fetal.rate_bpm(second) if tracking else None, maternal.rate_bpm(second))
        self._coincident = coincide(fetal, maternal, rates_bpm, self._coincident)
        second_interval = self._core.judge.second_interval
        return Status(
            float(second),
            self._state,
            *rates_bpm,
            tuple([self._lead_quality(*lead, tracking) for lead in leads]),
            self._coincident,
            round(60 * RATE_HZ / second_interval, 1) if tracking and second_interval else None,
            lost_samples,
            self._core.front.saturations,
        )

    def _lead_quality(self, condition: int, noise: float, height: float, tracking: bool) -> LeadQuality:
        state = LEAD_STATES[condition]
        if state is not LeadState.OK:
            return LeadQuality(state, 0.0, 0.0)
        floor = CLEAR_LEAD_RATIO * noise
        quality = height * height / (height * height + floor * floor + 1) if tracking else 0.0
        return LeadQuality(
            state, int(100 * quality) / 100, int(10 * noise * self._microvolts_per_unit + 0.5) / 10
        )

    def _add_fetal(
        self, frame: float, log_odds: float, evidence: float, amplitude: float, events: list[Event]
    ) -> None:
        time_s = round(frame / RATE_HZ, 4)
        self._notice_loss(time_s, events)
        shown, inferred = self._gate.admits(time_s, log_odds), evidence < SEEN_EVIDENCE
        if shown:
            self._enter(SignalState.TRACKING, time_s, events)
        self._add(Heart.FETAL, frame, amplitude, probability(log_odds), inferred, not shown, events)
        if shown and not inferred:
            usable = self._core.usable(int(frame) - COMPLEX_HALF_FRAMES, int(frame) + COMPLEX_HALF_FRAMES)
            if averaged := self._complexes.add(time_s, usable):
                events.append(averaged)

    def _add(
        self,
        heart: Heart,
        frame: float,
        amplitude: float,
        quality: float,
        inferred: bool,
        doubtful: bool,
        events: list[Event],
    ) -> None:
        time_s, last = round(max(frame, 0.0) / RATE_HZ, 4), self._last[heart]
        interval_s = None
        if (
            last
            and (doubtful or not last.doubtful)
            and time_s - last.time_s < LONGEST_INTERVAL_S[heart]
            and self._core.unbroken(int(last.time_s * RATE_HZ), int(frame))
        ):
            interval_s = round(time_s - last.time_s, 4)
        amplitude_uv = round(amplitude * self._microvolts_per_unit, 1)
        beat = Beat(
            time_s, heart, interval_s, amplitude_uv, round(quality, 2), inferred, doubtful, self._coincident
        )
        self._last[heart] = beat
        if not doubtful:
            self._pulses[heart].add(time_s, interval_s)
        if self._best_effort or not doubtful:
            events.append(beat)

    def _notice_loss(self, now_s: float, events: list[Event]) -> None:
        if self._state is SignalState.TRACKING and now_s >= self._gate.closes_s:
            lost_s = round(self._gate.closes_s, 4)
            usable = self._core.usable(int(lost_s * RATE_HZ) - 1, int(lost_s * RATE_HZ) - 1)
            self._enter(SignalState.NO_FETAL_SIGNAL if usable else SignalState.NO_SIGNAL, lost_s, events)
            self._complexes.reset()
            self._coincident = False

    def _enter(self, state: SignalState, time_s: float, events: list[Event]) -> None:
        if state is not self._state:
            self._state = state
            events.append(StateChange(float(time_s), state))
