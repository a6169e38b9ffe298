from collections.abc import Iterable

class Lattice:
    def track(
        self, peaks: Iterable[tuple[float, float]], now: float
    ) -> tuple[float, list[tuple[float, float]]]: ...
