"""Suites that mix two minutes of a real adult, a real fetal beat in a chosen rhythm, and real noise."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.records import muscle_noise, seeded, veil
from kernels.ring import RATE_HZ
from training import parts
from training.folds import person_of
from training.signals import Floats
from training.sources import adult_beats_s, all_folds
from training.truth import NO_BEATS, Case

SECONDS, LEADS, MOTHERS_PER_FOLD = 120, 4, 3
FRAMES = SECONDS * RATE_HZ
FETAL_UV, TWIN_UV, MACHINE_UV, NOISE_UV = 25, 20, 30, 1.5
NO_MOTHERS = ("102", "107", "207", "217", "232")  # paced, in flutter, or with long pauses
VEIL_SHARE = 0.6  # of the fetal peak to peak
DIM_SHARE = 0.3  # single beats can only just be seen
STOP_S, GRACE_S = 60, 5
WIDE_TIMES, EARLY_SHARE = 2, 0.28
USUAL = ((0, 138), (50, 150), (120, 135))

Course = tuple[tuple[float, float], ...]  # corners: time in seconds, and bpm


def rhythm(name: str, course: Course, jitter: float = 0.006, premature_every: int = 0) -> Floats:
    rng, times_s = seeded(name), [0.25]
    corners_s, corners_bpm = np.transpose(course)
    while times_s[-1] < SECONDS - 0.5:
        interval_s = 60 / np.interp(times_s[-1], corners_s, corners_bpm) * (1 + jitter * rng.normal())
        early = premature_every and len(times_s) % premature_every == 0
        times_s += [times_s[-1] + interval_s * factor for factor in ((0.65, 2) if early else (1,))]
    return np.array([time_s for time_s in times_s if time_s < SECONDS - 0.5])


def _mother(header: Path, height_uv: float, bpm: float | None) -> tuple[Floats, Floats]:
    x, beats = parts.adult_microvolts(header), RATE_HZ * adult_beats_s(header, "atr")
    if bpm:
        x, beats = parts.hurried(x, beats[1:500], bpm)
    mixed = x[:FRAMES] @ seeded(header.stem).normal(size=(x.shape[1], LEADS))
    return parts.scaled(mixed, height_uv), beats[beats < FRAMES] / RATE_HZ


def _beat(data: Path, name: str, case: Case, height_uv: float = FETAL_UV) -> Floats:
    """One of the clear marked beats of its mother's fold, with the leads in a random order."""
    rng, sources = seeded(name), all_folds(data)[case.person.fold or 0]
    marked = [p for p in sources.pregnancies if p.has_clear_beat and not p.model_labelled]
    beat = marked[rng.integers(len(marked))].beat[:, rng.permutation(LEADS)]
    return np.asarray(beat * height_uv / np.ptp(beat, axis=0).max())


def _train(beat: Floats, times_s: Floats) -> Floats:
    sizes = 1 + 0.08 * np.sin(2 * np.pi * times_s / 4)  # with her breathing
    return parts.repeated(beat, times_s, sizes, FRAMES)


def mixed(
    data: Path, label: str, fetal_s: Floats, mother_uv: float = 100, mother_bpm: float | None = None
) -> Iterator[Case]:
    """The mother and the fetus of a mixture are of one fold. Its group is the mother's."""
    for sources in all_folds(data):
        headers = [header for header in sources.adults["mitdb"] if not header.stem.endswith(NO_MOTHERS)]
        for header in headers[:: max(len(headers) // MOTHERS_PER_FOLD, 1)][:MOTHERS_PER_FOLD]:
            name = f"{label}/{header.stem[-3:]}"
            x, maternal_s = _mother(header, mother_uv, mother_bpm)
            case = Case(x, fetal_s, maternal_s=maternal_s, name=name, person=person_of(header))
            fetus = _train(_beat(data, name, case), fetal_s)
            yield _plus(case, fetus + NOISE_UV * muscle_noise(data, name, FRAMES, LEADS))


def _plus(case: Case, microvolts: Floats) -> Case:
    return replace(case, microvolts=case.microvolts + microvolts)


def rhythms(data: Path) -> Iterator[Case]:
    yield from mixed(data, "fall", rhythm("fall", ((30, 145), (45, 60), (75, 60), (95, 150))))
    yield from mixed(data, "jump", rhythm("jump", ((50, 140), (50.01, 235))))
    yield from mixed(data, "block", rhythm("block", ((0, 55),)))
    yield from mixed(data, "premature", rhythm("premature", USUAL, premature_every=7))


def pushing(data: Path) -> Iterator[Case]:
    for bpm in (120, 140, 160):
        fall = rhythm(f"fall{bpm}", ((25, 148), (42, 70), (85, 70), (100, 145)))
        yield from mixed(data, f"mother{bpm}", fall, mother_bpm=bpm)
    yield from mixed(data, "low", rhythm("low", ((0, 75), (120, 90))), mother_bpm=130)


def faint_mother(data: Path) -> Iterator[Case]:
    for height_uv in (50, 25, 15):
        yield from mixed(data, f"mother{height_uv}uV", rhythm("usual", USUAL), mother_uv=height_uv)


def extremes(data: Path) -> Iterator[Case]:
    for bpm in (280, 325):
        yield from mixed(data, f"jump{bpm}", rhythm("jump", ((45, 140), (45.01, bpm))))
    yield from mixed(data, "from300", rhythm("fast", ((0, 300), (120, 290))))
    for bpm in (45, 32):
        yield from mixed(data, f"fall{bpm}", rhythm("slow", ((30, 140), (48, bpm))))


def steady(data: Path) -> Iterator[Case]:
    for bpm in (120, 150, 240):
        course = tuple((12.0 * turn, bpm * (1.005 - 0.01 * (turn % 2))) for turn in range(11))
        yield from mixed(data, f"steady{bpm}", rhythm(f"steady{bpm}", course, jitter=0.0015))


def _beside_machines(data: Path, fetal_s: Floats) -> Iterator[Case]:
    for label in ("machine1", "machine2", "machine3"):
        for case in mixed(data, label, fetal_s):
            yield _plus(case, MACHINE_UV * parts.machine(seeded(case.name), FRAMES, LEADS))


def machines(data: Path) -> Iterator[Case]:
    return _beside_machines(data, NO_BEATS)


def machines_and_fetus(data: Path) -> Iterator[Case]:
    return _beside_machines(data, rhythm("usual", USUAL))


def twins(data: Path) -> Iterator[Case]:
    courses = {
        "fall": ((35, 158), (55, 80), (85, 80), (100, 155)),
        "close": ((0, 146), (60, 137), (120, 144)),
    }
    for label, course in courses.items():
        twin_s = rhythm(label, course) + 0.2
        for case in mixed(data, label, rhythm("usual", USUAL)):
            twin = _train(_beat(data, f"twin {case.name}", case, TWIN_UV), twin_s)
            yield replace(_plus(case, twin), twin_s=twin_s)


def _veiled(data: Path, cases: Iterator[Case], share: float = VEIL_SHARE) -> Iterator[Case]:
    for case in cases:
        yield _plus(case, share * veil(data, case.name, _beat(data, case.name, case), FRAMES))


def faint_fall(data: Path, share: float = VEIL_SHARE) -> Iterator[Case]:
    fall_s = rhythm("veiled", ((48, 142), (62, 70), (84, 70), (102, 148)))
    return _veiled(data, mixed(data, "veiled-fall", fall_s), share)


def faint_stop(data: Path) -> Iterator[Case]:
    """A faint fetus stops, and is given a few seconds to be dropped; or there never was one."""
    times_s = rhythm("usual", USUAL)
    for case in _veiled(data, mixed(data, "veiled-stop", times_s[times_s < STOP_S])):
        yield replace(case, fetal_s=NO_BEATS, unmarked_s=((-np.inf, STOP_S + GRACE_S),))
    yield from _veiled(data, mixed(data, "veiled-none", NO_BEATS))


def tall_mother(data: Path) -> Iterator[Case]:
    for height_uv in (1000, 2000):
        yield from mixed(data, f"mother{height_uv}uV", rhythm("usual", USUAL), mother_uv=height_uv)


def wide_beats(data: Path) -> Iterator[Case]:
    """Every fourth beat is ventricular, or from some time on every second one."""
    for label, every, from_s in (("quadrigeminy", 4, 0), ("bigeminy", 2, 35)):
        usual_s, early_s = parts.early_beats(rhythm(label, USUAL), every, from_s, EARLY_SHARE)
        for case in mixed(data, label, usual_s):
            wide = parts.wide_beat(seeded(f"wide {case.name}"), _beat(data, case.name, case), WIDE_TIMES)
            yield replace(_plus(case, _train(wide, early_s)), fetal_s=np.union1d(usual_s, early_s))


def dim_wide_beats(data: Path) -> Iterator[Case]:
    return _veiled(data, wide_beats(data), DIM_SHARE)


def halving(data: Path) -> Iterator[Case]:
    """A true 2:1 block sets in, which must not be taken for bigeminy. Half of the records are dim."""
    times_s = rhythm("usual", USUAL)
    blocked_s = times_s[(times_s < 35) | (np.arange(len(times_s)) % 2 == 0)]
    yield from mixed(data, "halving", blocked_s)
    yield from _veiled(data, mixed(data, "dim-halving", blocked_s), DIM_SHARE)
