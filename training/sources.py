"""The public recordings that cases are made from, divided by person into three folds."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import edfio
import numpy as np
import wfdb
from scipy import signal
from scipy.sparse.csgraph import connected_components

from kernels.ring import RATE_HZ
from training.lessons import Notebook, run_core, without_mother
from training.signals import Floats, filled, qrs_band, resampled

FOLDS = 3
BEAT_HALF_FRAMES, QRS_HALF_FRAMES = 110, 25
HELD_BACK_FRAMES = 6 * RATE_HZ  # by the core
CLEAR_SHARE = 0.93  # of a median beat's energy that must lie in its QRS, for it to go into mixtures
FAULTY_REFERENCES = ("a33", "a38", "a47", "a52", "a54", "a71", "a74")
SAME_FETUS_CORRELATION = 0.85
ADULT_SETS = ("mitdb", "qtdb", "icu", "handheld")  # `moving` is under the GPL, and is only tested on
MARKED_HOLE_S, TRACKED_HOLE_S = 1.5, 0.55  # a longer pause is a stretch whose beats are not known
PLAIN_EVIDENCE = 3.0
LEAST_PLAIN_BEATS_PER_S = 1.2


@dataclass(frozen=True)
class Pregnancy:
    name: str
    microvolts: Floats
    fetal_s: Floats
    model_labelled: bool
    beat: Floats  # the median fetal beat
    height_uv: float  # its peak to peak in the QRS band, on the strongest lead

    @property
    def has_clear_beat(self) -> bool:
        energy = (qrs_band(self.beat) ** 2).sum(axis=1)
        qrs = slice(BEAT_HALF_FRAMES - QRS_HALF_FRAMES, BEAT_HALF_FRAMES + QRS_HALF_FRAMES + 1)
        return bool(energy[qrs].sum() > CLEAR_SHARE * energy.sum())

    @property
    def hole_s(self) -> float:
        return TRACKED_HOLE_S if self.model_labelled else MARKED_HOLE_S


@dataclass(frozen=True)
class Sources:
    pregnancies: tuple[Pregnancy, ...]
    adults: dict[str, list[Path]]  # the headers of each set
    noises: dict[str, Floats]

    @cached_property
    def clear_beats(self) -> list[Floats]:
        return [pregnancy.beat for pregnancy in self.pregnancies if pregnancy.has_clear_beat]


def read_record(header: Path) -> tuple[Floats, float]:
    record = wfdb.rdrecord(str(header.with_suffix("")))
    return record.p_signal, record.fs


def edf_leads(path: Path, prefix: str) -> Floats:
    return np.column_stack([s.data for s in edfio.read_edf(path).signals if s.label.startswith(prefix)])


def read_marked(path: Path) -> tuple[Floats, float, Floats]:
    """A pregnancy's abdominal leads, their rate, and the times of its published fetal marks."""
    if path.suffix == ".edf":
        return edf_leads(path, "Abd"), 1000, wfdb.rdann(str(path), "qrs").sample / 1000
    x, rate_hz = read_record(path)
    return x, rate_hz, wfdb.rdann(str(path.with_suffix("")), "fqrs").sample / rate_hz


def marked_paths(data: Path) -> list[Path]:
    patterns = ("challenge-2013/*.hea", "labour/*.hea", "adfecgdb/*.edf")
    paths = [path for pattern in patterns for path in sorted(data.glob(pattern))]
    return [path for path in paths if path.stem not in FAULTY_REFERENCES]


def _pregnancy(name: str, x: Floats, fetal_s: Floats, model_labelled: bool) -> Pregnancy:
    padded = np.pad(x, ((0, HELD_BACK_FRAMES), (0, 0)), mode="edge")
    marks = np.round(fetal_s * RATE_HZ).astype(int)[2:-2]
    beats = without_mother(padded)[marks[:, None] + np.arange(-BEAT_HALF_FRAMES, BEAT_HALF_FRAMES + 1)]
    beat = np.median(signal.detrend(beats, axis=1), axis=0)
    beat = (beat - np.median(beat, axis=0)) * signal.windows.tukey(len(beat), 0.7)[:, None]
    return Pregnancy(name, x, fetal_s, model_labelled, beat, float(np.ptp(qrs_band(beat), axis=0).max()))


def _model_labelled(data: Path) -> list[Pregnancy]:
    """Recordings with no fetal marks, labelled by the tracker on all their leads where it sees plainly."""
    signals = {p.stem: (edf_leads(p, "Abd"), 1000.0) for p in sorted(data.glob("nifecgdb/*.edf"))}
    for folder, leads, microvolts in (("nifeadb", slice(1, 6), 1000), ("ninfea", slice(1, 24, 3), 1)):
        for header in sorted((data / folder).glob("*.hea")):
            x, rate_hz = read_record(header)
            signals[f"{folder}_{header.stem}"] = (x[:, leads] * microvolts, rate_hz)
    pregnancies = []
    for name, (x, rate_hz) in signals.items():
        x = resampled(filled(x), rate_hz)
        found = run_core(x, notebook=Notebook()).fetal
        plain_s = np.array([beat.frame / RATE_HZ for beat in found if beat.evidence > PLAIN_EVIDENCE])
        if len(plain_s) > LEAST_PLAIN_BEATS_PER_S * len(x) / RATE_HZ:
            pregnancies.append(_pregnancy(name, x, plain_s, model_labelled=True))
    return pregnancies


def _folds_by_likeness(pregnancies: list[Pregnancy]) -> list[int]:
    """The records do not say who they are from, so those with a like fetal beat share a fold."""
    beats = np.array([qrs_band(p.beat) for p in pregnancies])
    beats /= np.linalg.norm(beats, axis=(1, 2), keepdims=True)
    lagged = [np.einsum("atl,btl->ab", beats, np.roll(beats, lag, 1)) for lag in range(-10, 11)]
    _, groups = connected_components(np.max(lagged, axis=0) > SAME_FETUS_CORRELATION)
    folds = np.zeros(len(groups), int) - 1
    for group in np.argsort(-np.bincount(groups), kind="stable"):
        folds[groups == group] = np.argmin([(folds == fold).sum() for fold in range(FOLDS)])
    return [int(fold) for fold in folds]


def _adults(data: Path, name: str, fold: int) -> list[Path]:
    """A third of a set, in the order of its numbers, since neighbours can be one person."""
    headers = [*data.glob(f"adults/{name}_*.hea"), *data.glob(f"{name}/*.hea")]
    headers.sort(key=lambda header: header.stem.split("_")[-1])
    return headers[len(headers) * fold // FOLDS : len(headers) * (fold + 1) // FOLDS]


@cache
def all_folds(data: Path) -> list[Sources]:
    marked = []
    for path in marked_paths(data):
        x, rate_hz, fetal_s = read_marked(path)
        marked.append(_pregnancy(path.stem, resampled(filled(x), rate_hz), fetal_s, model_labelled=False))
    noises = {path.stem: resampled(*read_record(path)) for path in sorted(data.glob("nstdb/*.hea"))}
    if not marked or not noises or not all(_adults(data, name, 0) for name in ADULT_SETS):
        raise SystemExit(f"{data} lacks the public recordings; see docs/data.md")
    folds = list(zip(marked, _folds_by_likeness(marked), strict=True))
    # Each of these sets goes whole to one fold: all of nifecgdb is one woman.
    folds += [(p, {"nifeadb": 1, "ninfea": 2}.get(p.name.split("_")[0], 0)) for p in _model_labelled(data)]
    return [
        Sources(
            tuple(pregnancy for pregnancy, own in folds if own == fold),
            {name: _adults(data, name, fold) for name in ADULT_SETS},
            noises,
        )
        for fold in range(FOLDS)
    ]
