"""Suites that mix two minutes of a real adult, a real fetal beat in a chosen rhythm, and real noise."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.accuracy.records import Record, muscle_noise, seeded
from kernels.ring import RATE_HZ
from training import parts
from training.lessons import NO_BEATS
from training.signals import Floats
from training.sources import Sources, all_folds

SECONDS, LEADS, MOTHERS_PER_FOLD = 120, 4, 3
FRAMES = SECONDS * RATE_HZ
FETAL_UV, TWIN_UV, MACHINE_UV, NOISE_UV = 25, 20, 30, 1.5
NO_MOTHERS = ("102", "107", "207", "217", "232")  # paced, in flutter, or with long pauses
BEAT_SYMBOLS = list("NLRAaJSVFejE/fQ")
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
    marks = wfdb.rdann(str(header.with_suffix("")), "atr")
    x, beats = (
        parts.adult_microvolts(header),
        marks.sample[np.isin(marks.symbol, BEAT_SYMBOLS)] * RATE_HZ / marks.fs,
    )
    if bpm:
        x, beats = parts.hurried(x, beats[1:500], bpm)
    mixed = x[:FRAMES] @ seeded(header.stem).normal(size=(x.shape[1], LEADS))
    return parts.scaled(mixed, height_uv), beats[beats < FRAMES] / RATE_HZ


def _fetus(name: str, sources: Sources, times_s: Floats, height_uv: float) -> Floats:
    """One of the fold's clear marked beats, with its leads in a random order."""
    rng, marked = seeded(name), [p for p in sources.pregnancies if p.has_clear_beat and not p.model_labelled]
    beat = marked[rng.integers(len(marked))].beat[:, rng.permutation(LEADS)]
    sizes = 1 + 0.08 * np.sin(2 * np.pi * times_s / 4)  # with her breathing
    return parts.repeated(beat * height_uv / np.ptp(beat, axis=0).max(), times_s, sizes, FRAMES)


def mixed(
    data: Path, label: str, fetal_s: Floats, mother_uv: float = 100, mother_bpm: float | None = None
) -> Iterator[Record]:
    """The mother and the fetus of a mixture are of one fold."""
    for fold, sources in enumerate(all_folds(data)):
        headers = [header for header in sources.adults["mitdb"] if not header.stem.endswith(NO_MOTHERS)]
        for header in headers[:: len(headers) // MOTHERS_PER_FOLD][:MOTHERS_PER_FOLD]:
            name = f"{label}/{header.stem[-3:]}"
            x, maternal_s = _mother(header, mother_uv, mother_bpm)
            x += _fetus(name, sources, fetal_s, FETAL_UV) + NOISE_UV * muscle_noise(data, name, FRAMES, LEADS)
            yield Record(name, fold, x, fetal_s=fetal_s, maternal_s=maternal_s)


def rhythms(data: Path) -> Iterator[Record]:
    yield from mixed(data, "fall", rhythm("fall", ((30, 145), (45, 60), (75, 60), (95, 150))))
    yield from mixed(data, "jump", rhythm("jump", ((50, 140), (50.01, 235))))
    yield from mixed(data, "block", rhythm("block", ((0, 55),)))
    yield from mixed(data, "premature", rhythm("premature", USUAL, premature_every=7))


def pushing(data: Path) -> Iterator[Record]:
    for bpm in (120, 140, 160):
        fall = rhythm(f"fall{bpm}", ((25, 148), (42, 70), (85, 70), (100, 145)))
        yield from mixed(data, f"mother{bpm}", fall, mother_bpm=bpm)
    yield from mixed(data, "low", rhythm("low", ((0, 75), (120, 90))), mother_bpm=130)


def faint_mother(data: Path) -> Iterator[Record]:
    for height_uv in (50, 25, 15):
        yield from mixed(data, f"mother{height_uv}uV", rhythm("usual", USUAL), mother_uv=height_uv)


def extremes(data: Path) -> Iterator[Record]:
    for bpm in (280, 325):
        yield from mixed(data, f"jump{bpm}", rhythm("jump", ((45, 140), (45.01, bpm))))
    yield from mixed(data, "from300", rhythm("fast", ((0, 300), (120, 290))))
    for bpm in (45, 32):
        yield from mixed(data, f"fall{bpm}", rhythm("slow", ((30, 140), (48, bpm))))


def steady(data: Path) -> Iterator[Record]:
    for bpm in (120, 150, 240):
        course = tuple((12.0 * turn, bpm * (1.005 - 0.01 * (turn % 2))) for turn in range(11))
        yield from mixed(data, f"steady{bpm}", rhythm(f"steady{bpm}", course, jitter=0.0015))


def _beside_machines(data: Path, fetal_s: Floats) -> Iterator[Record]:
    for label in ("machine1", "machine2", "machine3"):
        for record in mixed(data, label, fetal_s):
            pulses = MACHINE_UV * parts.machine(seeded(record.name), FRAMES, LEADS)
            yield replace(record, microvolts=record.microvolts + pulses)


def machines(data: Path) -> Iterator[Record]:
    return _beside_machines(data, NO_BEATS)


def machines_and_fetus(data: Path) -> Iterator[Record]:
    return _beside_machines(data, rhythm("usual", USUAL))


def twins(data: Path) -> Iterator[Record]:
    courses = {
        "fall": ((35, 158), (55, 80), (85, 80), (100, 155)),
        "close": ((0, 146), (60, 137), (120, 144)),
    }
    for label, course in courses.items():
        twin_s = rhythm(label, course) + 0.2
        for record in mixed(data, label, rhythm("usual", USUAL)):
            twin = _fetus(f"twin {record.name}", all_folds(data)[record.fold or 0], twin_s, TWIN_UV)
            yield replace(record, microvolts=record.microvolts + twin, twin_s=twin_s)
