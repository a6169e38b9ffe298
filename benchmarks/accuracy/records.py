"""The suites of real recordings."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from zlib import crc32

import numpy as np
from numpy.random import Generator
from scipy import signal

from kernels.ring import RATE_HZ
from training import parts
from training.folds import person_of, record_name
from training.signals import Floats, filled
from training.sources import Pregnancy, all_folds, marked_paths, read_marked, read_unmarked
from training.truth import THROUGHOUT, Case, unmarked

NOISE_SHARE = 0.3  # of the fetal peak to peak
LOST_FRAME_SHARE = 0.003
FITTING_S = 20
VEIL_SHARE = 0.7  # of the fetal peak to peak, so that no single beat can be seen
PLAIN_MOTHER_TIMES = 8  # the fetus's height


def seeded(name: str) -> Generator:
    return np.random.default_rng(crc32(name.encode()))


def muscle_noise(data: Path, name: str, frames: int, leads: int) -> Floats:
    """With an RMS of 1 in the QRS band."""
    return parts.muscle_noise(seeded(name), all_folds(data)[0], frames, leads)


def veil(data: Path, name: str, beat: Floats, frames: int) -> Floats:
    """As loud in the QRS band as that beat is tall."""
    noise = parts.veil(seeded(f"veil {name}"), all_folds(data)[0], frames, beat.shape[1])
    return parts.rms_height_uv(beat) * noise


def _marked(data: Path, challenge: bool) -> Iterator[tuple[Case, Pregnancy]]:
    known = {pregnancy.name: pregnancy for sources in all_folds(data) for pregnancy in sources.pregnancies}
    for path in marked_paths(data):
        if (path.parent.name == "challenge-2013") == challenge:
            (x, rate_hz, fetal_s), pregnancy = read_marked(path), known[record_name(path)]
            holes = unmarked(fetal_s, pregnancy.hole_s)
            case = Case(x, fetal_s, unmarked_s=holes, rate_hz=round(rate_hz))
            yield replace(case, name=path.stem, person=pregnancy.person), pregnancy


def clean(data: Path) -> Iterator[Case]:
    return (case for case, _ in _marked(data, challenge=True))


def labour(data: Path) -> Iterator[Case]:
    return (case for case, _ in _marked(data, challenge=False))


def noisy(data: Path) -> Iterator[Case]:
    for case, pregnancy in _marked(data, challenge=True):
        noise = NOISE_SHARE * pregnancy.height_uv * muscle_noise(data, case.name, *pregnancy.microvolts.shape)
        yield replace(case, microvolts=pregnancy.microvolts + noise, rate_hz=RATE_HZ)


def one_lead(data: Path) -> Iterator[Case]:
    for case in clean(data):
        for lead, samples in enumerate(case.microvolts.T, 1):
            yield replace(case, name=f"{case.name}/{lead}", microvolts=samples[:, None])


def filtered(data: Path) -> Iterator[Case]:
    for case in clean(data):
        sections = signal.butter(4, [0.5, 35], "bandpass", fs=case.rate_hz, output="sos")
        yield replace(case, microvolts=signal.sosfiltfilt(sections, filled(case.microvolts), axis=0))


def dropped(data: Path) -> Iterator[Case]:
    for case in labour(data):
        lost = seeded(case.name).random((len(case.microvolts), 1)) < LOST_FRAME_SHARE
        yield replace(case, microvolts=np.where(lost, np.nan, case.microvolts))


def fitted_late(data: Path, noise_uv: float) -> Iterator[Case]:
    """The monitor starts before the electrodes take hold, and at first gets only noise."""
    for case, pregnancy in _marked(data, challenge=True):
        body = pregnancy.microvolts
        noise = noise_uv * muscle_noise(data, case.name, FITTING_S * RATE_HZ, body.shape[1])
        microvolts = np.vstack([noise - noise[-1], body - body[0]])
        fetal_s = case.fetal_s + FITTING_S
        holes = unmarked(fetal_s, pregnancy.hole_s)
        yield replace(case, microvolts=microvolts, rate_hz=RATE_HZ, fetal_s=fetal_s, unmarked_s=holes)


def faint(data: Path) -> Iterator[Case]:
    """Labour under a veil of noise. She is plain to see, and the fetus is not."""
    for case, pregnancy in _marked(data, challenge=False):
        x = parts.with_taller_mother(pregnancy, PLAIN_MOTHER_TIMES)
        x += VEIL_SHARE * veil(data, case.name, pregnancy.beat, len(x))
        yield replace(case, microvolts=x, rate_hz=RATE_HZ)


def adults(data: Path) -> Iterator[Case]:
    for header in sorted(data.glob("adults/*.hea")):
        yield Case(parts.adult_microvolts(header), name=header.stem, person=person_of(header))


def _unmarked(path: Path) -> Case:
    return Case(read_unmarked(path), unmarked_s=THROUGHOUT, name=path.stem, person=person_of(path))


def pregnancy(data: Path) -> Iterator[Case]:
    return map(_unmarked, sorted(data.glob("pregnancy/*.hea")))


def week_32(data: Path) -> Iterator[Case]:
    paths = sorted([*data.glob("pregnancy/*.hea"), *data.glob("nifecgdb/*.edf")])
    return (_unmarked(path) for path in paths if person_of(path).week == 32)
