"""What the leads see of each heart."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator

import numpy as np

from hal.simulator import body, rhythm, shapes
from hal.simulator.body import Floats
from hal.simulator.randomness import generator
from hal.simulator.rhythm import SimulatedBeat
from hal.simulator.scenario import Rhythm, Scenario, StChange

MOVEMENT_PERIOD_S, MOVEMENT_S = 40.0, 10.0


class Heart(ABC):
    """A dipole that beats. Its pose is held for the length of each beat."""

    span_s: tuple[float, float]
    usual_cycle_s: float

    def __init__(self, name: str, beating: Rhythm, scenario: Scenario, leads: int, seed: int) -> None:
        self.name, self.rhythm = name, beating
        self._scenario, self._leads, self._seed = scenario, leads, seed
        self.gain = 1.0

    @abstractmethod
    def dipole(self, beat: SimulatedBeat, time_s: Floats) -> Floats:
        """Axes x times."""

    @abstractmethod
    def projection(self, time_s: float) -> Floats:
        """Leads x axes."""

    def beats(self) -> Iterator[SimulatedBeat]:
        return rhythm.beats(self.rhythm, self.name, self._scenario.labour, self._seed)

    def render(self, beat: SimulatedBeat, time_s: Floats) -> Floats:
        """Times x leads, in microvolts."""
        return np.asarray(self.dipole(beat, time_s).T @ (self.gain * self.projection(beat.time_s).T))

    def usual_beat(self, at_s: float, time_s: Floats) -> Floats:
        """A normal beat at the usual rate, as it would look at `at_s`."""
        return self.render(SimulatedBeat(at_s, self.usual_cycle_s, False, (1, 1, 1)), time_s)

    def power_uv2(self) -> float:
        """The mean square over all leads at the heart's stated rate."""
        step_s = 0.0005
        energy = np.square(self.usual_beat(0, np.arange(*self.span_s, step_s))).mean(axis=1).sum() * step_s
        return float(energy) * self.rhythm.bpm / 60

    def heights_uv(self) -> Floats:
        """The QRS peak to peak on each lead."""
        return np.asarray(np.ptp(self.usual_beat(0, np.arange(-0.05, 0.05, 0.0005)), axis=0))

    def scale_to(self, peak_to_peak_uv: float) -> None:
        self.gain *= peak_to_peak_uv / float(self.heights_uv().max())


class MaternalHeart(Heart):
    span_s, usual_cycle_s = shapes.MATERNAL_SPAN_S, shapes.MATERNAL_CYCLE_S
    BREATHING_HZ = 0.25
    BREATHING_TURN = np.array([0.08, 0.065, 0.055])

    def __init__(self, beating: Rhythm, scenario: Scenario, leads: int, seed: int) -> None:
        super().__init__("mother", beating, scenario, leads, seed)
        self._axes = body.rotation(np.array([0, 1.0, 0]) + generator(seed, "mother axes").normal(0, 0.35, 3))

    def dipole(self, beat: SimulatedBeat, time_s: Floats) -> Floats:
        return shapes.maternal(beat, time_s)

    def projection(self, time_s: float) -> Floats:
        breath = math.sin(2 * math.pi * self.BREATHING_HZ * time_s + 1.5 * math.sin(0.11 * time_s))
        field = body.lead_field(body.MATERNAL_HEART + np.array([0, 0, 0.015 * breath]), self._leads)
        return field @ body.rotation(breath * self.BREATHING_TURN) @ self._axes


class FetalHeart(Heart):
    span_s, usual_cycle_s = shapes.FETAL_SPAN_S, shapes.FETAL_CYCLE_S
    BREATHING_HZ = 0.9
    BREATHING_TURN = np.array([0.03, 0.025, 0.02])

    def __init__(self, name: str, beating: Rhythm, scenario: Scenario, leads: int, seed: int) -> None:
        super().__init__(name, beating, scenario, leads, seed)
        rng = generator(seed, f"{name} axes")
        lie = np.array([0, -1.3, 0]) if name == "fetus" else np.array([0, 0, 1.4])
        self._axes = body.rotation(lie + rng.normal(0, 0.35, 3))
        self._position = (body.FETAL_HEART if name == "fetus" else body.TWIN_HEART) + rng.normal(0, 0.02, 3)
        self._gains = np.array(scenario.fetal_gain or [(0, 1)]).T

    def waveform_at(self, time_s: float) -> StChange:
        first = StChange(-math.inf, self._scenario.t_qrs, self._scenario.st_class)
        past = [change for change in self._scenario.st_changes if change.time_s <= time_s]
        return max([first, *past], key=lambda change: change.time_s)

    def dipole(self, beat: SimulatedBeat, time_s: Floats) -> Floats:
        waveform = self.waveform_at(beat.time_s)
        return shapes.fetal(beat, time_s, waveform.t_qrs, waveform.st_class, self._scenario.fetal_loop)

    def projection(self, time_s: float) -> Floats:
        turn = math.sin(2 * math.pi * self.BREATHING_HZ * time_s) * self.BREATHING_TURN
        position = self._position
        if self._scenario.fetal_movement:
            pose = self._pose(time_s)
            turn, position = turn + 0.5 * pose[:3], position + 0.04 * pose[3:]
        field = body.lead_field(position, self._leads) * np.interp(time_s, *self._gains)
        return np.asarray(field @ body.rotation(turn) @ self._axes)

    def _pose(self, time_s: float) -> Floats:
        """Three turns and three shifts within ±1, which glide to new values at the end of each period."""
        period, within_s = divmod(time_s, MOVEMENT_PERIOD_S)
        before, after = (
            generator(self._seed, f"{self.name} pose", index).uniform(-1, 1, 6) * (index > 0)
            for index in (int(period), int(period) + 1)
        )
        progress = max(0.0, 1 - (MOVEMENT_PERIOD_S - within_s) / MOVEMENT_S)
        return np.asarray(before + (after - before) * math.sin(progress * math.pi / 2) ** 2)


class BeatTrain:
    """One heart's signal, rendered in consecutive stretches."""

    def __init__(self, heart: Heart, rate_hz: int) -> None:
        self._heart, self._rate_hz = heart, rate_hz
        self._beats = heart.beats()
        self._next = next(self._beats, None)
        self._sounding: deque[tuple[int, Floats]] = deque()  # first frame, and the beat's signal

    def add_to(self, signal: Floats, first: int) -> None:
        end = first + len(signal)
        before_s, after_s = self._heart.span_s
        while self._next and (start := math.ceil((self._next.time_s + before_s) * self._rate_hz)) < end:
            frames = np.arange(start, start + round((after_s - before_s) * self._rate_hz))
            beat = self._heart.render(self._next, frames / self._rate_hz - self._next.time_s)
            self._sounding.append((start, beat))
            self._next = next(self._beats, None)
        for start, beat in self._sounding:
            low, high = max(start, first), min(start + len(beat), end)
            if low < high:
                signal[low - first : high - first] += beat[low - start : high - start]
        while self._sounding and self._sounding[0][0] + len(self._sounding[0][1]) <= end:
            self._sounding.popleft()
