from pathlib import Path
from typing import Any, NamedTuple, Protocol

from kernels.fetal.judging.network import Network

OWNER_CLUES: tuple[str, ...]
BEAT_CLUES: tuple[str, ...]
WEIGHTS: Path

class Networks(NamedTuple):
    owners: Network
    beats: Network

def networks_of(weights: dict[str, Any]) -> Networks: ...
def shipped_networks() -> Networks: ...

class _Observer(Protocol):
    def owner(self, rhythm: int, frames: list[float], clues: bytes) -> None: ...
    def beat(self, rhythm: int, place: int, last_frame: float, frame: float, clues: bytes) -> None: ...
