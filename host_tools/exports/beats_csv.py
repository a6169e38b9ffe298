"""`<name>.beats.csv`: a row per beat of either heart, in time order."""

import math
from pathlib import Path

import numpy as np

from edge.events import Heart
from host_tools.session import Session

COLUMNS = (
    *("time_s", "heart", "interval_ms", "rate_bpm", "quality"),
    *("amplitude_uv", "inferred", "doubtful", "coincident"),
)
ROWS_AT_ONCE = 10_000


def write_beats_csv(session: Session, folder: Path) -> Path:
    fetal = session.fetal
    beats = np.concatenate([fetal, session.maternal])
    order = np.argsort(beats["time_s"], kind="stable")
    path = folder / f"{session.name}.beats.csv"
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(COLUMNS) + "\n")
        for start in range(0, len(order), ROWS_AT_ONCE):
            rows = order[start : start + ROWS_AT_ONCE]
            for row, beat in zip(rows.tolist(), beats[rows].tolist(), strict=True):
                file.write(_line(Heart.FETAL if row < len(fetal) else Heart.MATERNAL, *beat))
    return path


def _line(
    heart: Heart, time_s: float, interval_s: float, amplitude_uv: float, quality: float, *flags: bool
) -> str:
    rhythm = f"{1000 * interval_s:.1f},{60 / interval_s:.2f}" if interval_s > 0 else ","
    measured = ",".join(
        "" if math.isnan(value) else f"{value:.{digits}f}"
        for value, digits in ((quality, 2), (amplitude_uv, 1))
    )
    return f"{time_s:.4f},{heart},{rhythm},{measured},{','.join('01'[flag] for flag in flags)}\n"
