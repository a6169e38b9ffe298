"""NumPy and MATLAB arrays, with time along either axis."""

import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hal.adc import SourceError
from hal.recordings.recording import MAX_WHOLE_BYTES, PIECE_VALUES, Floats, Recording, check_channel_count
from hal.recordings.tables.clock import is_counter
from hal.recordings.tables.table import HEAD_ROWS, Table, as_recording

RATE_NAME = re.compile(r"fs|sr|sfreq|srate|rate(_?hz)?|samp(le|ling)_?(rate|freq(uency)?)(_?hz)?", re.I)
LABELS_NAME = re.compile(r"(ch(an(nel)?)?|sig(nal)?|lead)?_?(labels?|names?)|channels|leads", re.I)
UNITS_NAME = re.compile(r"units?", re.I)
MAX_NESTING = 4


def open_arrays(path: Path, rate_given: bool) -> Recording:
    try:
        if path.suffix.lower() == ".npy":
            table = _npy_table(path)
        else:
            table = _table_of(_npz_variables(path) if path.suffix.lower() == ".npz" else _mat_variables(path))
    except SourceError:
        raise
    except Exception as error:  # the loaders raise whatever the damage happens to cause
        raise SourceError(f"it cannot be read as a {path.suffix} file of numbers: {error}") from error
    return as_recording(table, rate_given)


def _frames_first(array: NDArray[Any]) -> NDArray[Any]:
    array = np.atleast_1d(array.squeeze())
    if array.ndim > 2 or array.dtype.kind not in "iuf":
        raise SourceError(
            f"it holds {array.dtype} of shape {array.shape}; a recording is a 2-D array of numbers"
        )
    if array.ndim == 1:
        return array[:, None]
    return array.T if 0 < array.shape[0] < array.shape[1] else array


def _table(matrix: Callable[[], NDArray[Any]], names: list[str], unit: str, rate_hz: float | None) -> Table:
    frames, width = matrix().shape
    check_channel_count(width)

    def rows(columns: Sequence[int]) -> Iterator[Floats]:
        size = max(1, PIECE_VALUES // width)
        for start in range(0, frames, size):
            yield np.array(matrix()[start : start + size, list(columns)], float)

    head = np.array(matrix()[:HEAD_ROWS], float)
    return Table(names or [""] * width, [unit] * width, head, rows, frames, rate_hz)


def _npy_table(path: Path) -> Table:
    # Mapped afresh for each piece, so that the pages already read do not stay resident.
    return _table(lambda: _frames_first(np.load(path, mmap_mode="r")), [], "", None)


def _check_size(size_bytes: int) -> None:
    if size_bytes > MAX_WHOLE_BYTES:
        raise SourceError(
            f"this format is read whole, up to {MAX_WHOLE_BYTES >> 30} GiB. Save it as .npy or EDF."
        )


def _npz_variables(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
    with np.load(path) as variables:
        return dict(variables)


def _mat_variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise SourceError("MATLAB 7.3 files are not supported. Save it again with save(..., '-v7').")
    _check_size(max(path.stat().st_size, sum(8 * int(np.prod(shape)) for _, shape, _ in whosmat(path))))
    return {name: value for name, value in loadmat(path, simplify_cells=True).items() if name[:2] != "__"}


def _flattened(variables: dict[str, Any], depth: int = 0) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in variables.items():
        if isinstance(value, dict) and depth < MAX_NESTING:
            yield from _flattened(value, depth + 1)
        elif isinstance(value, np.ndarray | int | float | str):
            yield name, np.asarray(value)


def _table_of(variables: dict[str, Any]) -> Table:
    """The longest arrays side by side; the other variables may give the rate, the names and the unit."""
    arrays = list(_flattened(variables))
    numeric = [(n, _frames_first(a)) for n, a in arrays if a.dtype.kind in "iuf" and a.squeeze().ndim <= 2]
    rate_hz = next((float(a[0, 0]) for name, a in numeric if RATE_NAME.fullmatch(name) and a.size == 1), None)
    numeric = [(name, array) for name, array in numeric if not RATE_NAME.fullmatch(name)]
    if not numeric:
        raise SourceError("it holds no array of numbers with one or two dimensions")
    frames = max(len(array) for _, array in numeric)
    signals = [(name, array) for name, array in numeric if len(array) == frames]
    texts = [(name, [str(item).strip() for item in a.ravel()]) for name, a in arrays if a.dtype.kind in "UO"]
    names: list[str] = []
    for name, array in signals:
        width = array.shape[1]
        labels = [labels for key, labels in texts if LABELS_NAME.fullmatch(key) and len(labels) == width]
        numbered = [f"{name}_{column + 1}" for column in range(width)] if width > 1 else [name]
        is_board_export = len(signals) == 1 and is_counter(array[:HEAD_ROWS, 0].astype(float))
        names += labels[0] if labels else [] if is_board_export else numbered
    units = {unit for key, values in texts if UNITS_NAME.fullmatch(key) for unit in values}
    matrix = signals[0][1] if len(signals) == 1 else np.hstack([array for _, array in signals])
    return _table(lambda: matrix, names, units.pop() if len(units) == 1 else "", rate_hz)
