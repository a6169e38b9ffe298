"""Runs the core over a case, and labels the clues that it handed its networks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.fetal.judging.judge import BEAT_CLUES, OWNER_CLUES, Networks
from kernels.ring import RATE_HZ
from training.running import Notebook, run_core
from training.signals import Floats
from training.truth import MATCH_S, Case, near

FETAL_SHARE = 0.5  # of a path's beats that must be true, for it to be a fetus's


class Lessons(NamedTuple):
    """A row for each verdict on a rhythm, and for each proposed beat."""

    owner_clues: NDArray[np.float32]
    owner_rhythm: NDArray[np.int32]
    is_fetus: NDArray[np.bool_]
    owner_known: NDArray[np.bool_]
    beat_clues: NDArray[np.float32]  # with the standings that the judging networks gave
    beat_verdict: NDArray[np.int32]  # the row of the latest verdict on its rhythm
    is_real: NDArray[np.bool_]
    is_next_in_line: NDArray[np.bool_]
    beat_known: NDArray[np.bool_]
    beat_s: Floats
    is_first: NDArray[np.bool_]  # of the first rhythm, not the second
    importance: float = 1.0  # of its verdicts


def lessons_of(case: Case, networks: Networks | None = None) -> Lessons:
    run_core(case, networks, notebook := Notebook())
    hearts_s = (case.fetal_s, case.twin_s)
    shares, owner_known = np.zeros((len(notebook.owners), 2)), np.zeros(len(notebook.owners), bool)
    for row, (_, frames, _) in enumerate(notebook.owners):
        path_s = np.array(frames) / RATE_HZ
        path_s = path_s[case.known(path_s)]
        if 2 * len(path_s) > len(frames):
            shares[row], owner_known[row] = [near(path_s, truth_s).mean() for truth_s in hearts_s], True
    verdicts, places, last_s, beat_s = np.array(notebook.beats).reshape(-1, 4).T
    real = [near(beat_s, truth_s) for truth_s in hearts_s]
    none_between = [
        np.searchsorted(truth_s, beat_s - MATCH_S) <= np.searchsorted(truth_s, last_s + MATCH_S)
        for truth_s in hearts_s
    ]
    of_twin = shares.argmax(axis=1)[verdicts.astype(int)] == 1
    owner_clues = b"".join(clues for _, _, clues in notebook.owners)
    return Lessons(
        np.frombuffer(owner_clues).reshape(-1, len(OWNER_CLUES)).astype(np.float32),
        np.array([rhythm for rhythm, _, _ in notebook.owners], np.int32),
        shares.sum(axis=1) >= FETAL_SHARE,
        owner_known,
        np.frombuffer(notebook.beat_clues).reshape(-1, len(BEAT_CLUES)).astype(np.float32),
        verdicts.astype(np.int32),
        np.where(of_twin, real[1], real[0]),
        np.where(of_twin, none_between[1], none_between[0]),
        case.known(beat_s) & case.known((last_s + beat_s) / 2),
        beat_s,
        places == 0,
    )
