from pathlib import Path
from typing import Protocol

OWNER_CLUES: tuple[str, ...]
BEAT_CLUES: tuple[str, ...]
WEIGHTS: Path

def use_weights(path: Path = ...) -> None: ...

class _Lessons(Protocol):
    def owner(self, rhythm: int, frames: list[float], clues: bytes) -> None: ...
    def beat(self, rhythm: int, place: int, last_frame: float, frame: float, clues: bytes) -> None: ...
