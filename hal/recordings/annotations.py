"""Beat marks in WFDB annotation files and text lists."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hal.adc import SourceError
from hal.recordings.catalogue import open_recording, resolve
from hal.recordings.recording import Floats

FETAL_ANNOTATORS = ("fqrs", "qrs", "fqrs.txt")
MATERNAL_ANNOTATORS = ("mqrs", "atr")
BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
NORMAL, UNCLASSIFIED, NOTE = 1, 13, 22  # WFDB's annotation codes
_SKIP, _AUX = 59, 63


@dataclass(frozen=True, eq=False)
class Reference:
    path: Path
    times_s: Floats  # ascending, each beat once
    duplicates: int
    other_marks: int  # comments, rhythm changes and the like


def _find(record: Path, annotators: Iterable[str]) -> Path:
    for annotator in annotators:
        for path in (Path(f"{record}.{annotator}"), record.with_suffix(f".{annotator}"), Path(annotator)):
            if path.is_file():
                return path
    wanted = ", ".join(f".{annotator}" for annotator in annotators)
    raise SourceError(f"{record}: no reference marks ({wanted}) lie beside it. Name them with --reference.")


def reference_beats(
    record: Path | str, annotators: Iterable[str] = FETAL_ANNOTATORS, rate_hz: float | None = None
) -> Reference:
    """The beats marked for a record. An annotator is an extension, or the path of the file itself."""
    record = resolve(Path(record))
    if not record.is_file():
        raise SourceError(f"{record}: there is no such file or record")
    path = _find(record, tuple(annotators))
    marks, own_hz, others = _read_list(path) if path.suffix in (".txt", ".csv") else _read_wfdb(path)
    marks_hz = rate_hz or own_hz or max(channel.rate_hz or 0 for channel in open_recording(record).channels)
    if not marks_hz:
        raise SourceError(f"{record}: it does not state its sample rate. Give it with --rate HZ.")
    beats = np.unique(marks)
    return Reference(path, beats / marks_hz, len(marks) - len(beats), others)


def _read_list(path: Path) -> tuple[Floats, float | None, int]:
    """Whole numbers are samples; numbers with a fraction are seconds."""
    from hal.recordings.tables.text import encoding_of, lines_of

    try:
        marks = np.array([float(line) for line in lines_of(path, encoding_of(path)) if line.strip()])
    except ValueError as error:
        raise SourceError(f"{path}: a list of marks has one number on each line ({error})") from error
    return marks[np.isfinite(marks)], 1.0 if np.any(marks % 1 > 0) else None, 0


def _read_wfdb(path: Path) -> tuple[Floats, float | None, int]:
    import wfdb

    try:
        marks = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    except Exception as error:  # the library raises whatever the damage happens to cause
        raise SourceError(f"{path}: it is not a WFDB annotation file ({error})") from error
    is_beat = np.array([symbol in BEAT_SYMBOLS for symbol in marks.symbol], bool)
    return np.asarray(marks.sample, float)[is_beat], marks.fs, int(np.sum(~is_beat))


def write_annotations(path: Path, marks: Iterable[tuple[float, int, str]], rate_hz: float) -> None:
    """Write (time in seconds, code, text) in time order. Importing the library would double a short run."""
    previous = 0
    with path.open("wb") as file:
        file.write(_annotation(0, NOTE, f"## time resolution: {rate_hz:.12g}"))
        # As the library does: a step back and a null mark end the definitions, so a note at zero is kept.
        file.write(_annotation(-1, 0, "")[:-2] + struct.pack("<H", 1))
        for time_s, code, text in marks:
            sample = max(previous, round(time_s * rate_hz))
            file.write(_annotation(sample - previous, code, text))
            previous = sample
        file.write(bytes(2))


def _annotation(step: int, code: int, text: str) -> bytes:
    skip = b""
    if not 0 <= step < 1024:
        skip, step = struct.pack("<HhH", _SKIP << 10, step >> 16, step & 0xFFFF), 0
    aux = text.encode("ascii", "backslashreplace")[:255]
    if aux:
        aux = struct.pack("<H", _AUX << 10 | len(aux)) + aux + bytes(len(aux) % 2)
    return skip + struct.pack("<H", code << 10 | step) + aux
