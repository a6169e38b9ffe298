"""Seeded random cases: real recordings made harder, mixtures of real parts, and the simulator."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from hal.simulator import SCENARIOS, Simulation
from kernels.ring import RATE_HZ
from training import parts
from training.folds import FOLDS
from training.signals import Floats, log_uniform, piece, resampled
from training.sources import Sources, all_folds
from training.truth import NO_BEATS, Case, unmarked

LEAD_COUNTS = (1, 1, 2, 2, 3, 4, 4, 4, 4, 4, 6, 8)
FAINT_LEAD_COUNTS = (1, 2, 3, 4, 4, 4, 4, 4, 4, 8)
MOTHER_SETS = ("mitdb", "mitdb", "qtdb")  # those in intensive care are too ill to stand for a mother
SHORTEST_RECORDING_FRAMES = 58 * RATE_HZ


def recorded(rng: Generator, sources: Sources) -> Case:
    """Up to a minute of a pregnancy: fewer leads, faster or slower, often with noise added."""
    choices = [p for p in sources.pregnancies if len(p.microvolts) > SHORTEST_RECORDING_FRAMES]
    pregnancy, frames = choices[rng.integers(len(choices))], int(rng.uniform(30, 58) * RATE_HZ)
    start = rng.integers(len(pregnancy.microvolts) - frames)
    leads = rng.permutation(pregnancy.microvolts.shape[1])[: rng.choice([1, 1, 1, 1, 2, 3, 4, 4])]
    slower = rng.choice([0.8, 0.9, 1, 1, 1, 1.1, 1.2])
    x = resampled(pregnancy.microvolts[start : start + frames, leads], RATE_HZ, RATE_HZ * slower)
    if rng.random() < (0.25 if len(leads) == 1 else 0.7):
        x = x + pregnancy.height_uv * log_uniform(rng, 0.1, 0.6) * parts.noise(rng, sources, *x.shape)
    marks_s = (pregnancy.fetal_s - start / RATE_HZ) * slower
    inside = (marks_s >= 0) & (marks_s < len(x) / RATE_HZ)
    return Case(
        parts.as_recorded(rng, x), marks_s[inside], unmarked_s=unmarked(marks_s, pregnancy.hole_s * slower)
    )


def _mother(rng: Generator, sources: Sources, seconds: int, hurried_share: float = 0.35) -> Floats:
    leads = int(rng.choice(LEAD_COUNTS))
    name = "handheld" if leads == 1 and rng.random() < 0.4 else rng.choice(MOTHER_SETS)
    x = parts.adult(rng, sources.adults[name], seconds * RATE_HZ, leads, hurried_share)
    return parts.narrowed(x, rng.uniform(1.2, 1.9)) if rng.random() < 0.15 else x


def _fetus(rng: Generator, sources: Sources, x: Floats, height_uv: float) -> tuple[Floats, Floats]:
    times_s = parts.fetal_rhythm(rng, len(x) / RATE_HZ)
    sizes = 1 + rng.uniform(0, 0.15) * rng.normal(size=len(times_s))
    usual, other = (parts.fetal_beat(rng, sources, x.shape[1], height_uv) for _ in range(2))
    intervals_s = np.diff(times_s, prepend=-1)
    ventricular = (intervals_s < 0.8 * np.roll(intervals_s, 1)) & (rng.random() < 0.3)
    ventricular[:2] = False
    fetus = parts.repeated(usual, times_s[~ventricular], sizes, len(x))
    fetus += parts.repeated(resampled(other, RATE_HZ, 1.8 * RATE_HZ), times_s[ventricular], sizes, len(x))
    return fetus, times_s


def mixture(rng: Generator, sources: Sources) -> Case:
    """A real adult, who may be faint, a fetal beat in a made-up rhythm, and real noise."""
    x, height_uv = _mother(rng, sources, 60), log_uniform(rng, 8, 50)
    if rng.random() < 0.25:
        x *= height_uv / 100 * log_uniform(rng, 0.5, 2.5)
    fetus, fetal_s = _fetus(rng, sources, x, height_uv)
    x = x + fetus + height_uv * log_uniform(rng, 0.02, 0.2) * parts.noise(rng, sources, *x.shape)
    twin_s, company = NO_BEATS, rng.random()
    if company < 0.08 and x.shape[1] > 1:
        twin, twin_s = _fetus(rng, sources, x, height_uv * rng.uniform(0.5, 1.1))
        x += twin
    elif company > 0.9:
        x += height_uv * log_uniform(rng, 0.4, 3) * parts.machine(rng, *x.shape)
    return Case(parts.as_recorded(rng, x), fetal_s, twin_s)


def twins(rng: Generator, sources: Sources) -> Case:
    """Two plain fetuses at usual rates, of which either may fall or stop."""
    x, height_uv = _mother(rng, sources, 50), log_uniform(rng, 12, 50)
    hearts_s = [parts.faint_rhythm(rng, len(x) / RATE_HZ) for _ in range(2)]
    for times_s in hearts_s:
        beat = parts.fetal_beat(rng, sources, x.shape[1], height_uv * rng.uniform(0.6, 1.1))
        x += parts.repeated(beat, times_s, 1 + 0.08 * rng.normal(size=len(times_s)), len(x))
    x += height_uv * log_uniform(rng, 0.02, 0.1) * parts.noise(rng, sources, *x.shape)
    return Case(parts.as_recorded(rng, x), hearts_s[0], hearts_s[1])


def steady_start(rng: Generator, sources: Sources) -> Case:
    """The first seconds of a clear, steady heart, when it is hardest to tell from a machine."""
    x, height_uv = _mother(rng, sources, 18), log_uniform(rng, 12, 50)
    times_s = parts.steady_rhythm(rng, len(x) / RATE_HZ)
    sizes = 1 + rng.uniform(0, 0.1) * rng.normal(size=len(times_s))
    x += parts.repeated(parts.fetal_beat(rng, sources, x.shape[1], height_uv), times_s, sizes, len(x))
    x += height_uv * log_uniform(rng, 0.02, 0.1) * parts.noise(rng, sources, *x.shape)
    return Case(parts.as_recorded(rng, x), times_s)


def slow_start(rng: Generator, sources: Sources) -> Case:
    """A plain fetus that is in bradycardia when the patch goes on, with no usual rate to be known by."""
    x, height_uv = _mother(rng, sources, 30, hurried_share=0.6), log_uniform(rng, 12, 50)
    course = rng.uniform(50, 100) + rng.uniform(-4, 4, 2)
    times_s = parts.paced(rng, np.array([0, 30]), course, len(x) / RATE_HZ)
    beat = parts.fetal_beat(rng, sources, x.shape[1], height_uv)
    x += parts.repeated(beat, times_s, 1 + 0.08 * rng.normal(size=len(times_s)), len(x))
    x += height_uv * log_uniform(rng, 0.02, 0.12) * parts.noise(rng, sources, *x.shape)
    return Case(parts.as_recorded(rng, x), times_s)


def mother_removed(rng: Generator, sources: Sources) -> Case:
    """A fetus in noise, or noise alone, for a monitor that is told that there is no mother."""
    x = parts.noise(rng, sources, 50 * RATE_HZ, int(rng.choice(LEAD_COUNTS)))
    fetus, fetal_s = (
        _fetus(rng, sources, x, log_uniform(rng, 4, 60)) if rng.random() < 0.6 else (0.0, NO_BEATS)
    )
    return Case(parts.as_recorded(rng, x + fetus), fetal_s, maternal=False)


def adult_alone(rng: Generator, sources: Sources) -> Case:
    """As she was recorded, but for the choice of leads."""
    headers = sources.adults[rng.choice(["mitdb", "qtdb", "icu", "icu", "icu", "handheld", "handheld"])]
    x = piece(
        rng, parts.adult_microvolts(headers[rng.integers(len(headers))]), int(rng.uniform(30, 90) * RATE_HZ)
    )
    if rng.random() < 0.25:
        x = x[:, [rng.integers(x.shape[1])]]
    x = resampled(x, RATE_HZ * rng.choice([0.9, 1, 1, 1.1, 1.2]))
    return Case(parts.as_recorded(rng, x), NO_BEATS)


def adult_in_noise(rng: Generator, sources: Sources) -> Case:
    """Just like a mixture, with no fetus."""
    x = _mother(rng, sources, int(rng.choice([30, 70])))
    x += log_uniform(rng, 0.3, 15) * parts.noise(rng, sources, *x.shape)
    return Case(parts.as_recorded(rng, x), NO_BEATS)


def adult_and_machine(rng: Generator, sources: Sources) -> Case:
    x = _mother(rng, sources, 45)
    x += log_uniform(rng, 4, 100) * parts.machine(rng, *x.shape)
    x += log_uniform(rng, 0.3, 4) * parts.noise(rng, sources, *x.shape)
    return Case(parts.as_recorded(rng, x), NO_BEATS)


def adult_and_lookalike(rng: Generator, sources: Sources) -> Case:
    x = _mother(rng, sources, 40)
    x += log_uniform(rng, 2, 40) * parts.lookalike(rng, *x.shape)
    x += log_uniform(rng, 0.1, 2) * parts.noise(rng, sources, *x.shape)
    return Case(parts.as_recorded(rng, x), NO_BEATS)


def noise_alone(rng: Generator, sources: Sources) -> Case:
    x = 5 * parts.noise(rng, sources, int(rng.choice([30, 60]) * RATE_HZ), int(rng.choice(LEAD_COUNTS)))
    return Case(parts.as_recorded(rng, x), NO_BEATS)


def _veiled(rng: Generator, sources: Sources, x: Floats, rms_uv: float) -> Floats:
    """In steady noise, which now and then comes and goes."""
    noise = rms_uv * parts.veil(
        rng, sources, len(x), x.shape[1], muscle_share=rng.choice([0.05, 0.2, 0.2, 0.5])
    )
    if rng.random() < 0.3:
        corners = np.sort(rng.uniform(0, len(x), 4))
        noise *= np.interp(np.arange(len(x)), corners, rng.choice([0.15, 1, 1, 2], 4))[:, None]
    return parts.as_recorded(rng, x + noise)


def _faint_mother(rng: Generator, sources: Sources, seconds: int) -> Floats:
    """At 100 uV, which is 2 to 20 times a faint fetus."""
    leads = int(rng.choice(FAINT_LEAD_COUNTS))
    return parts.adult(rng, sources.adults[rng.choice(MOTHER_SETS)], seconds * RATE_HZ, leads, 0.25)


def _veiled_fetus(
    rng: Generator, sources: Sources, rhythm: Callable[[Generator, float], Floats], veil_share: float
) -> Case:
    x = _faint_mother(rng, sources, 110)
    beat = parts.fetal_beat(rng, sources, x.shape[1], log_uniform(rng, 5, 45))
    times_s = rhythm(rng, len(x) / RATE_HZ)
    x += parts.repeated(beat, times_s, 1 + 0.08 * rng.normal(size=len(times_s)), len(x))
    rms_uv = parts.rms_height_uv(beat) * np.sqrt(x.shape[1] / 4) * veil_share
    return Case(_veiled(rng, sources, x, rms_uv), times_s)


def faint_mixture(rng: Generator, sources: Sources) -> Case:
    """A fetus whose single beats are lost in the noise. It may fall or stop."""
    return _veiled_fetus(rng, sources, parts.faint_rhythm, rng.uniform(0.35, 0.85))


def falling(rng: Generator, sources: Sources) -> Case:
    """A fetus that has been recognised goes into bradycardia. It is anything from clear to faint."""
    return _veiled_fetus(rng, sources, parts.falling_rhythm, rng.uniform(0.03, 0.7))


def fading(rng: Generator, sources: Sources) -> Case:
    """A fetus fades away, and comes back fainter than it was, or not at all."""
    x = _faint_mother(rng, sources, 90)
    beat = parts.fetal_beat(rng, sources, x.shape[1], log_uniform(rng, 15, 60))
    times_s = parts.paced(
        rng, np.array([0, 90]), rng.uniform(122, 158) + rng.uniform(-6, 6, 2), len(x) / RATE_HZ
    )
    corners_s = np.cumsum([rng.uniform(18, 28), rng.uniform(2, 12), rng.uniform(3, 22), rng.uniform(1, 6)])
    veil_share = rng.uniform(0.08, 0.4)
    back = min(veil_share / rng.uniform(0.3, 0.7), 1) * (rng.random() < 0.7)
    sizes = np.interp(times_s, corners_s, [1, 0, 0, back])
    x += parts.repeated(beat, times_s, sizes, len(x))
    rms_uv = parts.rms_height_uv(beat) * np.sqrt(x.shape[1] / 4) * veil_share
    return Case(_veiled(rng, sources, x, rms_uv), times_s[sizes > 0])


def faint_recorded(rng: Generator, sources: Sources) -> Case:
    """A pregnancy in such noise. Her own beats are built up, or else may be lost in it too."""
    choices = [p for p in sources.pregnancies if len(p.microvolts) > SHORTEST_RECORDING_FRAMES]
    lengths = np.array([min(len(p.microvolts), 300 * RATE_HZ) for p in choices]) ** 2.0
    pregnancy = choices[rng.choice(len(choices), p=lengths / lengths.sum())]
    x = parts.with_taller_mother(pregnancy, rng.choice([0, rng.uniform(4, 12), rng.uniform(4, 12)]))
    start = rng.integers(max(len(x) - 110 * RATE_HZ, 1))
    x, marks_s = x[start : start + 110 * RATE_HZ], pregnancy.fetal_s - start / RATE_HZ
    x = _veiled(rng, sources, x, parts.rms_height_uv(pregnancy.beat) * rng.uniform(0.4, 0.95))
    inside = (marks_s >= 0) & (marks_s < len(x) / RATE_HZ)
    return Case(x, marks_s[inside], unmarked_s=unmarked(marks_s, pregnancy.hole_s))


def faint_nothing(rng: Generator, sources: Sources) -> Case:
    """No fetus. The noise may hide her, a machine or atrial waves as it would a fetus."""
    x, rms_uv = _faint_mother(rng, sources, 90), log_uniform(rng, 2, 50)
    if rng.random() < 0.4:
        other = parts.machine if rng.random() < 0.5 else parts.lookalike
        x += rms_uv * log_uniform(rng, 0.6, 3) * other(rng, *x.shape)
    return Case(_veiled(rng, sources, x, rms_uv), NO_BEATS)


def unlike_pair(rng: Generator, sources: Sources) -> Case:
    """A plain fetus beside a far taller mother, or with beats of a second shape."""
    x, height_uv = _mother(rng, sources, 60), log_uniform(rng, 10, 50)
    beat = parts.fetal_beat(rng, sources, x.shape[1], height_uv)
    usual_s, early_s = parts.faint_rhythm(rng, len(x) / RATE_HZ), NO_BEATS
    if rng.random() < 0.7:
        x *= height_uv / 100 * log_uniform(rng, 10, 100) * rng.uniform(0.2, 1.2, x.shape[1])
    else:
        every, from_s = int(rng.integers(2, 6)), rng.uniform(-20, 30)
        usual_s, early_s = parts.early_beats(usual_s, every, from_s, rng.uniform(0.1, 0.35))
    sizes = 1 + 0.08 * rng.normal(size=len(usual_s))
    x += parts.repeated(beat, usual_s, sizes, len(x))
    x += parts.repeated(parts.wide_beat(rng, beat, rng.choice([1.4, 1.7, 2, 2.2])), early_s, sizes, len(x))
    x += height_uv * log_uniform(rng, 0.04, 0.3) * parts.noise(rng, sources, *x.shape)
    return Case(parts.as_recorded(rng, x), np.sort(np.concatenate([usual_s, early_s])))


def _restless(rng: Generator, sources: Sources, with_fetus: bool) -> Case:
    """She turns over or changes size, and so may the fetus. It may stop just before, with her at its rate."""
    x, height_uv = _mother(rng, sources, 70, hurried_share=0.6), log_uniform(rng, 10, 50)
    times_s, turns_s = NO_BEATS, np.sort(rng.uniform(15, len(x) / RATE_HZ, 3))
    if with_fetus:
        times_s = parts.faint_rhythm(rng, len(x) / RATE_HZ)
        times_s = times_s[times_s < turns_s[1] - rng.uniform(0, 4)] if rng.random() < 0.5 else times_s
        beat = parts.fetal_beat(rng, sources, x.shape[1], height_uv)
        fetus = parts.repeated(beat, times_s, 1 + 0.08 * rng.normal(size=len(times_s)), len(x))
        x += parts.turned(rng, fetus, rng.uniform(15, len(x) / RATE_HZ, rng.integers(3)))
    x += height_uv * log_uniform(rng, 0.02, 0.15) * parts.noise(rng, sources, *x.shape)
    x = parts.turned(rng, x, turns_s) + log_uniform(rng, 1, 20) * parts.motion(rng, sources, x.shape, turns_s)
    return Case(parts.as_recorded(rng, x), times_s)


def _simulated(rng: Generator, with_fetus: bool) -> Case:
    choices = [s for s in SCENARIOS.values() if (s.fetus is not None) == with_fetus and s.twin is None]
    scenario = choices[rng.integers(len(choices))]
    scenario = replace(
        scenario,
        mother=scenario.mother and replace(scenario.mother, bpm=rng.uniform(55, 140)),
        maternal_uv=log_uniform(rng, 20, 800),
        fetal_uv=log_uniform(rng, 3, 60),
        white_uv=log_uniform(rng, 0.1, 2),
        muscle_uv=log_uniform(rng, 0.1, 5),
        muscle_bursts=rng.choice([0, 3]),
        motion_uv=rng.choice([0, 0, 60]),
    )
    leads, seconds = int(rng.choice(LEAD_COUNTS)), 90 if with_fetus else 45
    simulation = Simulation(scenario, leads=leads, rate_hz=RATE_HZ, seed=int(rng.integers(2**31)))
    x = np.array(simulation.signals(seconds).total_uv, np.float64)
    return Case(x, np.asarray(simulation.truth(seconds).fetal_s))


Maker = Callable[[Generator, Sources], Case]
WITH_FETUS: dict[str, Maker] = {
    "recorded": recorded,
    "mixture": mixture,
    "steady start": steady_start,
    "mother removed": mother_removed,
    "simulated": lambda rng, _: _simulated(rng, with_fetus=True),
    "faint mixture": faint_mixture,
    "faint recorded": faint_recorded,
    "unlike pair": unlike_pair,
    "restless": lambda rng, sources: _restless(rng, sources, with_fetus=True),
    "twins": twins,
    "falling": falling,
    "slow start": slow_start,
    "fading": fading,
}
WITHOUT_FETUS: dict[str, Maker] = {
    "adult": adult_alone,
    "adult in noise": adult_in_noise,
    "adult and machine": adult_and_machine,
    "noise": noise_alone,
    "simulated mother": lambda rng, _: _simulated(rng, with_fetus=False),
    "adult and lookalike": adult_and_lookalike,
    "faint nothing": faint_nothing,
    "restless alone": lambda rng, sources: _restless(rng, sources, with_fetus=False),
}
MAKERS = WITH_FETUS | WITHOUT_FETUS
CASES = {
    "recorded": 1800,
    "mixture": 1650,
    "mother removed": 120,
    "simulated": 150,
    "adult": 2100,
    "adult in noise": 660,
    "adult and machine": 390,
    "noise": 150,
    "simulated mother": 180,
    "adult and lookalike": 390,
    "steady start": 600,
    "faint mixture": 420,
    "faint recorded": 210,
    "faint nothing": 360,
    "unlike pair": 900,
    "restless": 600,
    "restless alone": 150,
    "twins": 360,
    "falling": 600,
    "slow start": 450,
    "fading": 360,
}
# Real people show best what can pass for a fetus, and only a few of them do. What does is mostly tiny beside
# her, so a true fetus beside a tall mother must count for more too.
IMPORTANCE = {"adult": 5.0, "unlike pair": 3.0}


def random_case(data: Path, kind: str, seed: int) -> Case:
    """Its people are those of fold `seed % FOLDS`."""
    rng = np.random.default_rng([list(CASES).index(kind), seed])
    return MAKERS[kind](rng, all_folds(data)[seed % FOLDS])
