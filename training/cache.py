"""Keeps slow results under build/training, in folders named for all that went into them."""

import os
import pickle
import shutil
from collections.abc import Callable, Iterable
from hashlib import sha256
from pathlib import Path
from typing import TypeVar, cast

import kernels

T = TypeVar("T")

FOLDER = Path(__file__).parents[1] / "build" / "training"
KERNELS = Path(kernels.__file__).parent


def digest(*things: object) -> str:
    """Of strings, numbers, bytes and plain containers of them."""
    return sha256(repr(things).encode()).hexdigest()[:16]


def files_digest(paths: Iterable[Path]) -> str:
    return digest([sha256(path.read_bytes()).digest() for path in sorted(paths)])


def detector_digest() -> str:
    """Of what runs, so an edit counts once it has been compiled. The weights are no part of it."""
    return files_digest(path for path in KERNELS.rglob("*") if path.suffix in (".so", ".pyd", ".py"))


def shelf(stage: str, key: str, kept: int) -> Path:
    """The folder for that key. Only the `kept` most lately used folders of a stage stay on the disk."""
    folder = FOLDER / stage / key
    folder.mkdir(parents=True, exist_ok=True)
    folder.touch()
    others = sorted(set(folder.parent.iterdir()) - {folder}, key=lambda other: -other.stat().st_mtime)
    for other in others[kept - 1 :]:
        shutil.rmtree(other, ignore_errors=True)
    return folder


def cached(path: Path, make: Callable[[], T]) -> T:
    if path.exists():
        return cast(T, pickle.loads(path.read_bytes()))
    made = make()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")  # so that an interrupted run leaves no half of a file
    partial.write_bytes(pickle.dumps(made, pickle.HIGHEST_PROTOCOL))
    partial.replace(path)
    return made
