"""The public recordings that cases are made from, in microvolts at 500 Hz."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import edfio
import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]

RATE_HZ = 500
BEAT_HALF_FRAMES = 110
FAULTY_REFERENCES = {"a33", "a38", "a47", "a52", "a54", "a71", "a74"}
SAME_FETUS_CORRELATION = 0.85
FOLDS = 3


@dataclass(frozen=True)
class Pregnancy:
    microvolts: Floats
    fetal_s: Floats
    beat: Floats  # the median fetal beat
    height_uv: float  # its peak to peak in the QRS band, on the strongest lead


@dataclass(frozen=True)
class Sources:
    pregnancies: tuple[Pregnancy, ...]
    adults: tuple[Floats, ...]
    noises: dict[str, Floats]


def resampled(x: Floats, from_hz: float, to_hz: float = RATE_HZ) -> Floats:
    return np.asarray(signal.resample_poly(x - x[0], round(to_hz), round(from_hz), axis=0))


def qrs_band(x: Floats) -> Floats:
    sections = signal.butter(3, [10, 70], "bandpass", fs=RATE_HZ, output="sos")
    return np.asarray(signal.sosfiltfilt(sections, x, axis=0))


def _pregnancy(x: Floats, rate_hz: float, fetal_s: Floats) -> Pregnancy:
    for lead in x.T:
        missing = np.isnan(lead)
        lead[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), lead[~missing])
    x = resampled(x, rate_hz)
    marks = np.round(fetal_s * RATE_HZ).astype(int)[2:-2]
    around = marks[:, None] + np.arange(-BEAT_HALF_FRAMES, BEAT_HALF_FRAMES + 1)
    steady = signal.sosfiltfilt(signal.butter(2, 3, "highpass", fs=RATE_HZ, output="sos"), x, axis=0)
    beat = np.median(steady[around], axis=0) * signal.windows.tukey(around.shape[1], 0.7)[:, None]
    return Pregnancy(x, fetal_s, beat, float(np.ptp(qrs_band(beat), axis=0).max()))


def _stems(folder: Path) -> list[str]:
    return [str(path.with_suffix("")) for path in sorted(folder.glob("*.hea"))]


def edf_leads(path: Path, prefix: str) -> Floats:
    return np.column_stack([s.data for s in edfio.read_edf(path).signals if s.label.startswith(prefix)])


@cache
def all_sources(data: Path) -> Sources:
    pregnancies = []
    for stem in _stems(data / "challenge-2013") + _stems(data / "labour"):
        if Path(stem).name not in FAULTY_REFERENCES:
            record = wfdb.rdrecord(stem)
            pregnancies.append(
                _pregnancy(record.p_signal, record.fs, wfdb.rdann(stem, "fqrs").sample / record.fs)
            )
    for path in sorted((data / "adfecgdb").glob("*.edf")):
        pregnancies.append(
            _pregnancy(edf_leads(path, "Abd"), 1000, wfdb.rdann(str(path), "qrs").sample / 1000)
        )
    records = [wfdb.rdrecord(stem) for stem in _stems(data / "mitdb") + _stems(data / "ptbdb")]
    adults = [resampled(record.p_signal * 1000, record.fs) for record in records]
    chests = [edf_leads(path, "Thorax") * 1000 for path in sorted((data / "nifecgdb").glob("*.edf"))]
    if chests:
        adults.append(np.vstack([resampled(chest, 1000) for chest in chests]))
    noises = {
        Path(stem).name: resampled(wfdb.rdrecord(stem).p_signal, 360) for stem in _stems(data / "nstdb")
    }
    if not pregnancies or not adults or not noises:
        raise SystemExit(f"{data} lacks the public recordings; see docs/data.md")
    return Sources(tuple(pregnancies), tuple(adults), noises)


def pregnancy_folds(pregnancies: tuple[Pregnancy, ...]) -> list[int]:
    """The records do not say who they are from, so those with a like fetal beat share a fold."""
    beats = np.array([qrs_band(p.beat) for p in pregnancies])
    beats /= np.linalg.norm(beats, axis=(1, 2), keepdims=True)
    likeness = np.max(
        [np.einsum("atl,btl->ab", beats, np.roll(beats, lag, 1)) for lag in range(-10, 11)], axis=0
    )
    _, groups = connected_components(likeness > SAME_FETUS_CORRELATION)
    folds = np.zeros(len(groups), int) - 1
    for group in np.argsort(-np.bincount(groups), kind="stable"):
        folds[groups == group] = np.argmin([(folds == fold).sum() for fold in range(FOLDS)])
    return [int(fold) for fold in folds]


@cache
def fold_sources(data: Path, fold: int) -> Sources:
    """A third of the women and of the adults, so that a verdict can be tried on people new to it."""
    sources = all_sources(data)
    folds = pregnancy_folds(sources.pregnancies)
    pregnancies = tuple(p for p, own in zip(sources.pregnancies, folds, strict=True) if own == fold)
    return Sources(pregnancies, sources.adults[fold::FOLDS], sources.noises)
