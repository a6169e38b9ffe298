"""The public recordings that cases are made from, divided by person into three folds."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import edfio
import numpy as np
import wfdb
from scipy import signal

from kernels.fetal.judging.judge import Networks, networks_of
from kernels.ring import RATE_HZ
from training.cache import cached, detector_digest, digest, files_digest, shelf
from training.folds import FOLDS, Person, listed, person_of, record_name, table_checksum
from training.running import run_core, without_mother
from training.signals import Floats, filled, qrs_band, resampled
from training.truth import Case
from training.weights import undecided

BEAT_HALF_FRAMES, QRS_HALF_FRAMES = 110, 25
HELD_BACK_FRAMES = 6 * RATE_HZ  # by the core
CLEAR_SHARE = 0.93  # of a median beat's energy that must lie in its QRS, for it to go into mixtures
FAULTY_REFERENCES = ("a33", "a38", "a47", "a52", "a54", "a71", "a74")
ADULT_SETS = ("mitdb", "qtdb", "icu", "handheld")  # `moving` is under the GPL, and is only tested on
MARKED_HOLE_S, TRACKED_HOLE_S = 1.5, 0.55  # a longer pause is a stretch whose beats are not known
PLAIN_EVIDENCE = 3.0
LEAST_PLAIN_BEATS_PER_S = 1.2
BEAT_SYMBOLS = list("NLRAaJSVFejE/fQ")
VERNIX_WEEKS = range(28, 35)  # there are so few recordings of these that they are kept for measuring
CODE = [Path(__file__).with_name(f"{name}.py") for name in ("sources", "folds", "running", "signals")]
SHELVES = 2
UNMARKED_LAYOUTS = {"nifeadb": (slice(1, 6), 1000), "ninfea": (slice(1, 24, 3), 1)}  # leads; uV a unit


@dataclass(frozen=True)
class Pregnancy:
    name: str
    person: Person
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


def read_unmarked(path: Path) -> Floats:
    """A pregnancy's abdominal leads, at 500 Hz."""
    if path.suffix == ".edf":
        return resampled(filled(edf_leads(path, "Abd")), 1000)
    x, rate_hz = read_record(path)
    leads, microvolts = UNMARKED_LAYOUTS.get(path.parent.name, (slice(None), 1))
    return resampled(filled(x[:, leads] * microvolts), rate_hz)


def adult_beats_s(path: Path, extension: str) -> Floats:
    """The published marks of an adult's beats. They count samples of 1 kHz beside an EDF file."""
    marks = wfdb.rdann(str(path if path.suffix == ".edf" else path.with_suffix("")), extension)
    rate_hz = 1000 if path.suffix == ".edf" else marks.fs
    return np.asarray(marks.sample[np.isin(marks.symbol, BEAT_SYMBOLS)] / rate_hz)


def marked_paths(data: Path) -> list[Path]:
    patterns = ("challenge-2013/*.hea", "labour/*.hea", "adfecgdb/*.edf")
    paths = [path for pattern in patterns for path in sorted(data.glob(pattern))]
    return [path for path in paths if path.stem not in FAULTY_REFERENCES]


def _unmarked_paths(data: Path) -> list[Path]:
    patterns = ("nifecgdb/*.edf", "nifeadb/*.hea", "ninfea/*.hea")
    paths = [path for pattern in patterns for path in sorted(data.glob(pattern))]
    return [path for path in paths if person_of(path).week not in VERNIX_WEEKS]


def _pregnancy(path: Path, x: Floats, fetal_s: Floats, model_labelled: bool, networks: Networks) -> Pregnancy:
    padded = np.pad(x, ((0, HELD_BACK_FRAMES), (0, 0)), mode="edge")
    marks = np.round(fetal_s * RATE_HZ).astype(int)[2:-2]
    residual = without_mother(padded, networks)
    beats = residual[marks[:, None] + np.arange(-BEAT_HALF_FRAMES, BEAT_HALF_FRAMES + 1)]
    beat = np.median(signal.detrend(beats, axis=1), axis=0)
    beat = (beat - np.median(beat, axis=0)) * signal.windows.tukey(len(beat), 0.7)[:, None]
    height_uv = float(np.ptp(qrs_band(beat), axis=0).max())
    return Pregnancy(record_name(path), person_of(path), x, fetal_s, model_labelled, beat, height_uv)


def _read_pregnancies(data: Path) -> list[Pregnancy]:
    """Those with no fetal marks are labelled by the tracker, on all their leads, where it sees plainly."""
    pregnancies, networks = [], networks_of(undecided())
    for path in marked_paths(data):
        x, rate_hz, fetal_s = read_marked(path)
        pregnancies.append(_pregnancy(path, resampled(filled(x), rate_hz), fetal_s, False, networks))
    for path in _unmarked_paths(data):
        found = run_core(case := Case(read_unmarked(path)), networks).fetal
        plain_s = np.array([beat.frame / RATE_HZ for beat in found if beat.evidence > PLAIN_EVIDENCE])
        if len(plain_s) > LEAST_PLAIN_BEATS_PER_S * case.seconds:
            pregnancies.append(_pregnancy(path, case.microvolts, plain_s, True, networks))
    return pregnancies


def _adults(data: Path, name: str) -> list[Path]:
    headers = [*data.glob(f"adults/{name}_*.hea"), *data.glob(f"{name}/*.hea")]
    return sorted(headers, key=lambda header: (record_name(header), header))


def _listing_digest(data: Path) -> str:
    files = [(path.as_posix(), path.stat()) for path in sorted(data.resolve().glob("*/*"))]
    return digest([(name, stat.st_size, stat.st_mtime_ns) for name, stat in files], table_checksum())


@cache
def all_folds(data: Path) -> list[Sources]:
    adults = {name: _adults(data, name) for name in ADULT_SETS}
    if not marked_paths(data) or not list(data.glob("nstdb/*.hea")) or not all(adults.values()):
        raise SystemExit(f"{data} lacks the public recordings; see docs/data.md")
    folder = shelf("sources", digest(_listing_digest(data), detector_digest(), files_digest(CODE)), SHELVES)
    pregnancies = cached(folder / "pregnancies.pickle", lambda: _read_pregnancies(data))
    noises = cached(
        folder / "noises.pickle",
        lambda: {path.stem: resampled(*read_record(path)) for path in sorted(data.glob("nstdb/*.hea"))},
    )
    paths = [*marked_paths(data), *_unmarked_paths(data), *(h for each in adults.values() for h in each)]
    if strangers := [record_name(path) for path in paths if not listed(path)]:
        print(f"{len(strangers)} records, such as {strangers[0]}, are not in training/folds.csv.", end=" ")
        print("Each is taken for a person of its own.")
    return [
        Sources(
            tuple(pregnancy for pregnancy in pregnancies if pregnancy.person.fold == fold),
            {name: [h for h in headers if person_of(h).fold == fold] for name, headers in adults.items()},
            noises,
        )
        for fold in range(FOLDS)
    ]


def sources_digest(data: Path) -> str:
    """It changes with the detector only if a label or a median beat does."""
    pregnancies = [pregnancy for sources in all_folds(data) for pregnancy in sources.pregnancies]
    return digest(_listing_digest(data), [(p.fetal_s.tobytes(), p.beat.tobytes()) for p in pregnancies])
