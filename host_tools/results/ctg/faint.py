"""Where the signal is faint: the rhythm can be followed, but no single beat can be seen."""

import numpy as np

from host_tools.results.ctg.series import Flags, Floats
from host_tools.results.model import Rows
from host_tools.wording import elapsed

REACH_S = 5.0  # each way from a beat
INFERRED_SHARE = 2 / 3  # over a half, since noise can hide every second beat of a fetus that is plain
FEWEST_INFERRED = 4
LONGEST_HOLE_S = 8.0  # within one stretch

WHY_LEFT_OUT = "beats are placed by the rhythm, so variability is not measured there"


def faint_beats(beats: Rows) -> Flags:
    """Per beat, whether most of the beats that were shown around it are inferred."""
    faint, shown = np.zeros(len(beats), bool), ~beats["doubtful"]
    time_s, inferred = beats["time_s"][shown], beats["inferred"][shown]
    first, end = np.searchsorted(time_s, [time_s - REACH_S, time_s + REACH_S])
    so_far = np.append(0, np.cumsum(inferred))
    count = so_far[end] - so_far[first]
    amid = (count >= FEWEST_INFERRED) & (count > INFERRED_SHARE * (end - first))
    # The clear beats beside a stretch outvote its ends, so it reaches as far as its inferred beats do.
    run = np.cumsum(~inferred | (np.diff(time_s, prepend=-np.inf) > LONGEST_HOLE_S))
    faint[shown] = amid | (inferred & np.isin(run, run[amid & inferred]))
    return faint


def faint_at(beats: Rows, time_s: Floats) -> Flags:
    """Per instant, whether it lies between two faint beats, with at most a short hole between them."""
    beats = beats[~beats["doubtful"]]
    faint = faint_beats(beats)
    between = faint[1:] & faint[:-1] & (np.diff(beats["time_s"]) <= LONGEST_HOLE_S)
    padded = np.concatenate([[False], between, [False]])
    return np.asarray(padded[np.searchsorted(beats["time_s"], time_s)])


def is_faint_now(beats: Rows, now_s: float) -> bool:
    """It needs the beats of the last `2 * REACH_S`."""
    return bool(faint_beats(beats)[beats["time_s"] >= now_s - REACH_S].any())


def faint_note(faint_s: float) -> str | None:
    return f"The signal was faint for {elapsed(faint_s)}: {WHY_LEFT_OUT}." if faint_s else None
