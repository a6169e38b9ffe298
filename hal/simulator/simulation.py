"""A simulation: the signal, its clean parts, and the truth about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import count, takewhile

import numpy as np
from numpy.typing import NDArray

from hal.adc import MAX_LEADS, SourceError
from hal.simulator import episodes, shapes
from hal.simulator.body import Floats
from hal.simulator.episodes import Episode
from hal.simulator.hearts import BeatTrain, FetalHeart, Heart, MaternalHeart
from hal.simulator.noise import CHUNK_S, Noise
from hal.simulator.scenario import Labour, Rhythm, Scenario, scenario_named

RATE_LIMITS_HZ = (100, 32000)
HISS_STATED_FOR_LEADS = 4


@dataclass(frozen=True, eq=False)
class Signals:
    """A stretch of signal and its parts, each frames x leads in microvolts."""

    maternal_uv: Floats
    fetal_uv: Floats
    twin_uv: Floats
    uterine_uv: Floats
    noise_uv: Floats  # white, muscle and hiss
    interference_uv: Floats  # offsets, wander, electrode motion, mains and a stimulator
    lead_off: NDArray[np.bool_]

    @property
    def total_uv(self) -> Floats:
        """What attached electrodes see."""
        hearts = self.maternal_uv + self.fetal_uv + self.twin_uv
        return hearts + self.uterine_uv + self.noise_uv + self.interference_uv


@dataclass(frozen=True, eq=False)
class Truth:
    """Exact times in seconds. A beat is at its R peak."""

    fetal_s: Floats
    maternal_s: Floats
    twin_s: Floats
    contractions: tuple[Episode, ...]
    decelerations: tuple[Episode, ...]
    accelerations: tuple[Episode, ...]


class Simulation:
    """The same arguments always give the same samples, however much of them is asked for."""

    def __init__(
        self, scenario: Scenario | str = "normal", *, leads: int = 4, rate_hz: int = 1000, seed: int = 0
    ) -> None:
        scenario = scenario_named(scenario) if isinstance(scenario, str) else scenario
        _check(scenario, leads, rate_hz, seed)
        self.scenario, self.leads, self.rate_hz, self.seed = scenario, leads, rate_hz, seed
        self.lead_names = tuple(f"Abdomen_{lead + 1}" for lead in range(leads))
        layout = (scenario, leads, seed)
        self._mother = MaternalHeart(scenario.mother, *layout) if scenario.mother else None
        self._fetus = FetalHeart("fetus", scenario.fetus, *layout) if scenario.fetus else None
        self._twin = FetalHeart("twin", scenario.twin, *layout) if scenario.twin else None
        self._hearts = (self._mother, self._fetus, self._twin)
        heights_uv = (scenario.maternal_uv, scenario.fetal_uv, scenario.twin_uv)
        for heart, height_uv in zip(self._hearts, heights_uv, strict=True):
            if heart:
                heart.scale_to(height_uv)
        if scenario.fetal_to_maternal_db is not None and self._fetus and self._mother:
            wanted_uv2 = self._mother.power_uv2() * 10 ** (scenario.fetal_to_maternal_db / 10)
            self._fetus.gain *= math.sqrt(wanted_uv2 / self._fetus.power_uv2())
        self._noise_gain = self._gain_for_noise_ratio()
        self._hiss_uv = scenario.hiss_share * self._fetal_height_uv() if scenario.hiss_share else 0.0

    def _fetal_height_uv(self) -> float:
        """As if all that the leads see were spread over four. With no fetus, that of one that might be."""
        fetus = self._fetus
        if not fetus:
            fetus = FetalHeart("fetus", Rhythm(140), self.scenario, self.leads, self.seed)
            fetus.scale_to(self.scenario.fetal_uv)
        return float(np.linalg.norm(fetus.heights_uv())) / math.sqrt(HISS_STATED_FOR_LEADS)

    def _gain_for_noise_ratio(self) -> float:
        scenario = self.scenario
        ratios = ((self._fetus, scenario.fetal_to_noise_db), (self._mother, scenario.maternal_to_noise_db))
        for heart, ratio_db in ratios:
            if heart and ratio_db is not None:
                wanted_uv2 = heart.power_uv2() / 10 ** (ratio_db / 10)
                return math.sqrt(wanted_uv2) / math.hypot(scenario.white_uv, scenario.muscle_uv)
        return 1.0

    def chunks(self, seconds: float | None = None) -> Iterator[Signals]:
        """The signal from its start, a few seconds at a time, in constant memory. None is endless."""
        scenario, size = self.scenario, CHUNK_S * self.rate_hz
        total = math.inf if seconds is None else round(seconds * self.rate_hz)
        noise = Noise(scenario, self.leads, self.rate_hz, self.seed)
        trains = [BeatTrain(heart, self.rate_hz) if heart else None for heart in self._hearts]
        for index in takewhile(lambda index: index * size < total, count()):
            time_s = np.arange(index * size, (index + 1) * size) / self.rate_hz
            hearts = [np.zeros((size, self.leads)) for _ in trains]
            for train, signal in zip(trains, hearts, strict=True):
                if train:
                    train.add_to(signal, index * size)
            if scenario.mother and scenario.mother.fibrillation:
                hearts[0] += noise.fibrillation(index)
            noise_uv = self._noise_gain * noise.broadband(index, time_s)
            if self._hiss_uv:
                noise_uv += self._hiss_uv * noise.hiss(index)
            keep = slice(int(min(size, total - index * size)))
            yield Signals(
                maternal_uv=hearts[0][keep],
                fetal_uv=hearts[1][keep],
                twin_uv=hearts[2][keep],
                uterine_uv=noise.uterine(index, self.uterine_activity(time_s))[keep],
                noise_uv=noise_uv[keep],
                interference_uv=noise.interference(index, time_s)[keep],
                lead_off=self._lead_off(time_s[keep]),
            )

    def signals(self, seconds: float) -> Signals:
        """The first `seconds` in one piece."""
        frames = round(seconds * self.rate_hz)
        chunks = list(self.chunks(max(seconds, 1)))
        parts = {f.name: np.vstack([getattr(c, f.name) for c in chunks])[:frames] for f in fields(Signals)}
        return Signals(**parts)

    def truth(self, seconds: float) -> Truth:
        """The beats within the first `seconds`, and the episodes that start there."""
        labour, fetus = self.scenario.labour, self.scenario.fetus
        contractions, dips, rises = [], [], []
        if labour:
            indices = episodes.contractions_near(labour, 0, seconds)
            contractions = [episodes.contraction(labour, self.seed, index) for index in indices]
            dips = [dip for i in indices if fetus and (dip := episodes.deceleration(labour, self.seed, i))]
        if fetus and fetus.accelerations:
            periods = math.ceil(seconds / episodes.ACCELERATION_PERIOD_S)
            rises = [episodes.acceleration(self.seed, "fetus", index) for index in range(periods)]
        return Truth(
            fetal_s=_beat_times(self._fetus, seconds),
            maternal_s=_beat_times(self._mother, seconds),
            twin_s=_beat_times(self._twin, seconds),
            contractions=tuple(episode for episode in contractions if episode.start_s < seconds),
            decelerations=tuple(episode for episode in dips if episode.start_s < seconds),
            accelerations=tuple(episode for episode in rises if episode.start_s < seconds),
        )

    def uterine_activity(self, time_s: Floats) -> Floats:
        """0 at rest and 1 at the peak of a contraction, at ascending times."""
        return episodes.uterine_activity(self.scenario.labour, self.seed, time_s)

    def fetal_complex(self, at_s: float, time_s: Floats) -> Floats:
        """The clean fetal beat at 140 bpm as it looks at `at_s`: times from its R peak x leads."""
        return self._the_fetus().usual_beat(at_s, time_s)

    def st_class(self, at_s: float) -> str:
        return self._the_fetus().waveform_at(at_s).st_class

    def t_qrs(self, at_s: float, lead: int | None = None) -> float:
        """T height over QRS peak to peak: on the heart's own axis, or on a lead turned R upwards."""
        if lead is None:
            return self._the_fetus().waveform_at(at_s).t_qrs
        qrs = self.fetal_complex(at_s, np.linspace(-0.025, 0.025, 201))[:, lead]
        r_peak, t_peak = self.fetal_complex(at_s, np.array([0, shapes.FETAL_T_PEAK_S]))[:, lead]
        return float(np.sign(r_peak) * t_peak / np.ptp(qrs))

    def _the_fetus(self) -> FetalHeart:
        if not self._fetus:
            raise ValueError("this scenario has no fetus")
        return self._fetus

    def _lead_off(self, time_s: Floats) -> NDArray[np.bool_]:
        off = np.zeros((len(time_s), self.leads), bool)
        for start_s, end_s, lead in self.scenario.leads_off:
            if lead < self.leads:
                off[:, lead] |= (time_s >= start_s) & (time_s < end_s)
        return off


def _beat_times(heart: Heart | None, seconds: float) -> Floats:
    times = (beat.time_s for beat in heart.beats()) if heart else iter(())
    return np.fromiter(takewhile(lambda time_s: time_s < seconds, times), float)


def _check(scenario: Scenario, leads: int, rate_hz: int, seed: int) -> None:
    if not 1 <= leads <= MAX_LEADS:
        raise SourceError(f"the simulator has 1 to {MAX_LEADS} leads, not {leads}")
    if not RATE_LIMITS_HZ[0] <= rate_hz <= RATE_LIMITS_HZ[1]:
        raise SourceError(
            f"the simulator runs at {RATE_LIMITS_HZ[0]} to {RATE_LIMITS_HZ[1]} Hz, not {rate_hz}"
        )
    if seed < 0:
        raise SourceError(f"a seed is zero or more, not {seed}")
    for name, kind in (("mother", Rhythm), ("fetus", Rhythm), ("twin", Rhythm), ("labour", Labour)):
        if not isinstance(value := getattr(scenario, name), kind | None):
            raise SourceError(f"{name} is a hal.simulator.{kind.__name__} or None, not {value!r}")
    if scenario.fetal_gain and not np.interp(0, *np.array(scenario.fetal_gain).T):
        raise SourceError("fetal_gain is relative to its factor at 0 s, which therefore cannot be 0")
    for st_class in (scenario.st_class, *(change.st_class for change in scenario.st_changes)):
        if st_class not in shapes.ST_LEVELS:
            raise SourceError(f"the ST class is one of {', '.join(shapes.ST_LEVELS)}, not {st_class!r}")
    ratios = (scenario.fetal_to_noise_db, scenario.maternal_to_noise_db)
    if ratios != (None, None) and not (scenario.white_uv or scenario.muscle_uv):
        raise SourceError("a signal-to-noise ratio needs white_uv or muscle_uv above zero")
