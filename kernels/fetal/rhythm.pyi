from collections.abc import Iterable

def standings(verdicts: Iterable[float]) -> list[dict[str, float]]: ...

class Rhythm:
    number: int
