"""The suites of real recordings."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from zlib import crc32

import numpy as np
from numpy.random import Generator
from scipy import signal

from kernels.ring import RATE_HZ
from training.lessons import NO_BEATS
from training.signals import Floats, filled, piece, qrs_band, resampled
from training.sources import Pregnancy, all_folds, marked_paths, read_marked, read_record

NOISE_SHARE = 0.3  # of the fetal peak to peak
LOST_FRAME_SHARE = 0.003
FITTING_S = 20
ABDOMEN_UV_PER_CHEST_MV = 100


@dataclass(frozen=True)
class Record:
    name: str
    fold: int | None  # of its people; None if training never met them
    microvolts: Floats
    rate_hz: int = RATE_HZ
    fetal_s: Floats = field(default_factory=lambda: NO_BEATS)
    twin_s: Floats = field(default_factory=lambda: NO_BEATS)
    maternal_s: Floats = field(default_factory=lambda: NO_BEATS)
    hole_s: float = np.inf  # a longer pause between marks is a stretch that nobody marked


def seeded(name: str) -> Generator:
    return np.random.default_rng(crc32(name.encode()))


def muscle_noise(data: Path, name: str, frames: int, leads: int) -> Floats:
    """With an RMS of 1 in the QRS band."""
    rng, source = seeded(name), all_folds(data)[0].noises["ma"]
    x = np.column_stack([piece(rng, source, frames)[:, lead % 2] for lead in range(leads)])
    return np.asarray(x / qrs_band(x).std(axis=0))


def _marked(data: Path, challenge: bool) -> Iterator[tuple[Record, Pregnancy]]:
    known = {p.name: (fold, p) for fold, sources in enumerate(all_folds(data)) for p in sources.pregnancies}
    for path in marked_paths(data):
        if (path.parent.name == "challenge-2013") == challenge:
            (x, rate_hz, fetal_s), (fold, pregnancy) = read_marked(path), known[path.stem]
            yield Record(path.stem, fold, x, round(rate_hz), fetal_s, hole_s=pregnancy.hole_s), pregnancy


def clean(data: Path) -> Iterator[Record]:
    return (record for record, _ in _marked(data, challenge=True))


def labour(data: Path) -> Iterator[Record]:
    return (record for record, _ in _marked(data, challenge=False))


def noisy(data: Path) -> Iterator[Record]:
    for record, pregnancy in _marked(data, challenge=True):
        noise = (
            NOISE_SHARE * pregnancy.height_uv * muscle_noise(data, record.name, *pregnancy.microvolts.shape)
        )
        yield replace(record, microvolts=pregnancy.microvolts + noise, rate_hz=RATE_HZ)


def one_lead(data: Path) -> Iterator[Record]:
    for record in clean(data):
        for lead, samples in enumerate(record.microvolts.T, 1):
            yield replace(record, name=f"{record.name}/{lead}", microvolts=samples[:, None])


def filtered(data: Path) -> Iterator[Record]:
    for record in clean(data):
        sections = signal.butter(4, [0.5, 35], "bandpass", fs=record.rate_hz, output="sos")
        yield replace(record, microvolts=signal.sosfiltfilt(sections, filled(record.microvolts), axis=0))


def dropped(data: Path) -> Iterator[Record]:
    for record in labour(data):
        lost = seeded(record.name).random((len(record.microvolts), 1)) < LOST_FRAME_SHARE
        yield replace(record, microvolts=np.where(lost, np.nan, record.microvolts))


def fitted_late(data: Path, noise_uv: float) -> Iterator[Record]:
    """The monitor starts before the electrodes take hold, and at first gets only noise."""
    for record, pregnancy in _marked(data, challenge=True):
        body = pregnancy.microvolts
        noise = noise_uv * muscle_noise(data, record.name, FITTING_S * RATE_HZ, body.shape[1])
        microvolts = np.vstack([noise - noise[-1], body - body[0]])
        yield replace(record, microvolts=microvolts, rate_hz=RATE_HZ, fetal_s=record.fetal_s + FITTING_S)


def adults(data: Path) -> Iterator[Record]:
    folds = {
        header: fold
        for fold, sources in enumerate(all_folds(data))
        for headers in sources.adults.values()
        for header in headers
    }
    for header in sorted(data.glob("adults/*.hea")):
        x, rate_hz = read_record(header)
        yield Record(header.stem, folds.get(header), ABDOMEN_UV_PER_CHEST_MV * resampled(filled(x), rate_hz))


def pregnancy(data: Path) -> Iterator[Record]:
    """Nobody marked these. Training met other records of the woman of nifecgdb, in fold 0."""
    for header in sorted(data.glob("pregnancy/*.hea")):
        x, rate_hz = read_record(header)
        yield Record(
            header.stem, 0 if header.stem.startswith("nifecgdb") else None, resampled(filled(x), rate_hz)
        )
