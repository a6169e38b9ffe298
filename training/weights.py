"""Where the networks that never met a fold's people are kept. They are for measuring, and are not shipped."""

from pathlib import Path

from kernels.fetal.judge import WEIGHTS


def weights_without(fold: int | None) -> Path:
    """With no fold left out, these are the shipped weights."""
    return WEIGHTS if fold is None else Path(__file__).with_name("held_out") / f"without-fold-{fold}.json"
