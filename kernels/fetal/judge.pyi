def probability(log_odds: float) -> float: ...

class Judge:
    clues: list[list[float]] | None
    second_interval: float
