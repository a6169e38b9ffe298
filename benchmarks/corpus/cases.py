"""Random cases: real recordings made harder, mixtures of real parts, and the simulator."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.corpus.sources import RATE_HZ, Floats, Sources, qrs_band, resampled
from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT, FULL_SCALE_COUNTS, MISSING_COUNTS
from hal.simulator import SCENARIOS, Simulation

LEAD_COUNTS = (1, 1, 2, 2, 3, 4, 4, 4, 6, 8, 8)
NO_BEATS = np.empty(0)


@dataclass(frozen=True)
class Case:
    microvolts: Floats  # NaN where a sample is missing
    fetal_s: Floats
    unmarked_s: tuple[tuple[float, float], ...] = ()  # stretches whose beats are not known

    def counts(self) -> NDArray[np.int32]:
        counts = np.clip(
            self.microvolts / DEFAULT_MICROVOLTS_PER_COUNT, -FULL_SCALE_COUNTS, FULL_SCALE_COUNTS
        )
        return np.ascontiguousarray(np.nan_to_num(counts.round(), nan=MISSING_COUNTS), np.int32)


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _stretch(rng: Generator, x: Floats, frames: int) -> Floats:
    """A random piece, played back and forth if the source is too short."""
    if len(x) > frames:
        start = rng.integers(len(x) - frames)
        return x[start : start + frames]
    return np.pad(x, ((0, frames - len(x)), (0, 0)), mode="reflect")


def _noise(rng: Generator, sources: Sources, frames: int, leads: int) -> Floats:
    """Muscle, electrode motion or white noise, with an RMS near 1 in the QRS band."""
    kind = rng.choice(["ma", "ma", "ma", "em", "em", "white"])
    if kind == "white":
        noise = rng.normal(size=(frames, leads))
    else:
        noise = np.column_stack([_stretch(rng, sources.noises[kind], frames)[:, n % 2] for n in range(leads)])
    if rng.random() < 0.4:
        noise = noise @ (np.eye(leads) + rng.normal(size=(leads, leads)))
    noise = noise / qrs_band(noise).std(axis=0)
    if rng.random() < 0.25:
        corners = np.exp(rng.normal(0, 0.8, frames // (3 * RATE_HZ) + 2))
        noise *= np.interp(np.arange(frames) / (3 * RATE_HZ), np.arange(len(corners)), corners)[:, None] / 1.5
    return noise


def _with_faults(rng: Generator, case: Case) -> Case:
    """Now and then a hole in every lead, a dead lead, a spike, or noise that drowns everything."""
    x, frames = case.microvolts, len(case.microvolts)
    for _ in range(rng.integers(1, 4) if rng.random() < 0.3 else 0):
        start, length = rng.integers(frames), int(_log_uniform(rng, 5, 20 * RATE_HZ))
        fault = rng.integers(4)
        if fault == 0:
            x[start : start + length] = np.nan
        elif fault == 1:
            x[start : start + length, rng.integers(x.shape[1])] = 0
        elif fault == 2:
            x[start : start + 20] += rng.normal(0, 2000, x.shape[1])
        else:
            drowned = x[start : start + max(length, int(rng.uniform(0, 30) * RATE_HZ))]
            drowned += rng.normal(0, _log_uniform(rng, 5, 200), drowned.shape)
    return case


def recorded(rng: Generator, sources: Sources) -> Case:
    """Up to a minute of a pregnancy: fewer leads, faster or slower, often with noise added."""
    pregnancy = sources.pregnancies[rng.integers(len(sources.pregnancies))]
    frames = int(rng.uniform(40, 58) * RATE_HZ)
    start = rng.integers(len(pregnancy.microvolts) - frames)
    leads = rng.permutation(4)[: rng.choice([1, 1, 1, 2, 3, 4, 4])]
    slower = rng.choice([0.8, 0.9, 1, 1, 1, 1.1, 1.2])
    x = resampled(pregnancy.microvolts[start : start + frames, leads], RATE_HZ, RATE_HZ * slower)
    if rng.random() < (0.3 if len(leads) == 1 else 0.8):
        x = x + pregnancy.height_uv * _log_uniform(rng, 0.1, 0.6) * _noise(rng, sources, *x.shape)
    marks_s = (pregnancy.fetal_s - start / RATE_HZ) * slower
    holes = np.flatnonzero(np.diff(marks_s) > 1.5)
    unmarked = [(-np.inf, marks_s[0]), *((marks_s[n], marks_s[n + 1]) for n in holes), (marks_s[-1], np.inf)]
    return _with_faults(rng, Case(x, marks_s[(marks_s >= 0) & (marks_s < len(x) / RATE_HZ)], tuple(unmarked)))


def _beat_times(rng: Generator, seconds: float) -> Floats:
    """A normal rhythm or a bad one, which may start late or stop."""
    corners_s = np.sort(rng.uniform(0, seconds, 4))
    usual = rng.uniform(110, 170)
    odd = rng.choice([rng.uniform(50, 100), rng.uniform(180, 240)])
    if rng.random() < 0.3:
        corners_s[1] = corners_s[0] + 0.01
    course = [[usual] * 4, [usual] * 4, [usual, odd, odd, usual], [odd] * 4][rng.integers(4)]
    upset_share = rng.choice([0, 0, 0.05, 0.15, 0.25])
    upset = [(0.65, 1.3), (0.6, 1.05), (0.75, 1.2), (2.0,)][rng.integers(4)]
    jitter, drift = _log_uniform(rng, 0.003, 0.02), 0.0
    times_s = [rng.uniform(0, 0.4) + (rng.uniform(10, seconds / 2) if rng.random() < 0.15 else 0)]
    stop_s = rng.uniform(times_s[0] + 15, seconds) if rng.random() < 0.35 else seconds
    while times_s[-1] < stop_s:
        drift = 0.95 * drift + jitter * rng.normal()
        interval_s = 60 / np.interp(times_s[-1], corners_s, course) * (1 + drift + jitter / 2 * rng.normal())
        for factor in (1, *upset) if rng.random() < upset_share and interval_s > 0.38 else (1,):
            times_s.append(times_s[-1] + interval_s * factor)
    return np.array([time_s for time_s in times_s if time_s < stop_s])


def _mother(rng: Generator, sources: Sources, frames: int, leads: int) -> Floats:
    """An adult, at 100 uV, up to half as fast again. Any faster, and she would look just like a fetus."""
    adult = sources.adults[rng.integers(len(sources.adults))]
    faster = rng.choice([0.9, 1, 1, 1, 1.1, 1.25, 1.5, 1])
    x = resampled(_stretch(rng, adult, int(frames * faster) + 10), RATE_HZ * faster)[:frames]
    if leads <= x.shape[1] and rng.random() < 0.6:
        x = x[:, rng.permutation(x.shape[1])[:leads]]
    else:
        x = x @ rng.normal(size=(x.shape[1], leads))
    spans = x[: frames // 1000 * 1000].reshape(-1, 1000, leads)
    return np.asarray(100 * x / (np.median(np.ptp(spans, axis=1), axis=0) + 1e-9))


def mixture(rng: Generator, sources: Sources) -> Case:
    """A real adult, a real fetal beat in a made-up rhythm, and real noise."""
    seconds, leads = 90, rng.choice(LEAD_COUNTS)
    frames = seconds * RATE_HZ
    clear = [p for p in sources.pregnancies if p.height_uv > 0.1 * np.ptp(qrs_band(p.microvolts[:5000]))]
    pregnancy = (clear or sources.pregnancies)[rng.integers(len(clear or sources.pregnancies))]
    beat = resampled(pregnancy.beat, RATE_HZ, RATE_HZ * rng.choice([0.8, 0.9, 1, 1.1, 1.25]))
    beat = beat @ rng.normal(size=(4, leads))
    beat *= _log_uniform(rng, 5, 60) / np.ptp(beat, axis=0).max()
    times_s = _beat_times(rng, seconds)
    marks = np.round(times_s * RATE_HZ).astype(int)
    fetus = np.zeros((frames + len(beat), leads))
    for mark, size in zip(marks, 1 + rng.uniform(0, 0.15) * rng.normal(size=len(marks)), strict=True):
        fetus[mark : mark + len(beat)] += size * beat
    x = _mother(rng, sources, frames, leads) + fetus[len(beat) // 2 :][:frames]
    x += _log_uniform(rng, 0.5, 5) * _noise(rng, sources, frames, leads)
    return _with_faults(rng, Case(x, marks / RATE_HZ))


def adult_alone(rng: Generator, sources: Sources) -> Case:
    frames, leads = int(rng.choice([30, 60, 120]) * RATE_HZ), rng.choice(LEAD_COUNTS)
    x = _mother(rng, sources, frames, leads)
    if rng.random() < 0.7:
        x += _log_uniform(rng, 0.3, 15) * _noise(rng, sources, frames, leads)
    return _with_faults(rng, Case(x, NO_BEATS))


def noise_alone(rng: Generator, sources: Sources) -> Case:
    frames, leads = int(rng.choice([30, 60, 120]) * RATE_HZ), rng.choice(LEAD_COUNTS)
    return _with_faults(rng, Case(5 * _noise(rng, sources, frames, leads), NO_BEATS))


def _simulated(rng: Generator, with_fetus: bool) -> Case:
    choices = [s for s in SCENARIOS.values() if (s.fetus is not None) == with_fetus and s.twin is None]
    scenario = choices[rng.integers(len(choices))]
    scenario = replace(
        scenario,
        mother=scenario.mother and replace(scenario.mother, bpm=rng.uniform(55, 140)),
        maternal_uv=_log_uniform(rng, 20, 800),
        fetal_uv=_log_uniform(rng, 3, 60),
        white_uv=_log_uniform(rng, 0.1, 2),
        muscle_uv=_log_uniform(rng, 0.1, 5),
        muscle_bursts=rng.choice([0, 3]),
        motion_uv=rng.choice([0, 0, 60]),
    )
    simulation = Simulation(
        scenario, leads=int(rng.choice(LEAD_COUNTS)), rate_hz=RATE_HZ, seed=int(rng.integers(2**31))
    )
    seconds = 100 if with_fetus else 60
    x = np.array(simulation.signals(seconds).total_uv, np.float64)
    return Case(x, np.asarray(simulation.truth(seconds).fetal_s))


Maker = Callable[[Generator, Sources], Case]
WITH_FETUS: dict[str, Maker] = {
    "recorded": recorded,
    "mixture": mixture,
    "simulated": lambda rng, _: _simulated(rng, with_fetus=True),
}
WITHOUT_FETUS: dict[str, Maker] = {
    "adult": adult_alone,
    "noise": noise_alone,
    "simulated mother": lambda rng, _: _simulated(rng, with_fetus=False),
}
