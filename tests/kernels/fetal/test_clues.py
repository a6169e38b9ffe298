"""Each clue answers to what it is named for. The networks are left out."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal

from hal.simulator import SCENARIOS, Rhythm, Simulation
from kernels.fetal.judging.judge import BEAT_CLUES, OWNER_CLUES
from kernels.fetal.rhythm import standings
from tests.kernels.fetal.scene import beats_at
from training.lessons import Case, lessons_of

SECONDS = 30


@cache
def signals(scenario="normal"):
    simulation = Simulation(scenario, leads=4, rate_hz=500)
    return simulation.signals(SECONDS), np.asarray(simulation.truth(SECONDS).fetal_s)


def lessons(scenario="normal", change=lambda parts: parts.total_uv):
    parts, fetal_s = signals(scenario)
    return lessons_of(Case(np.array(change(parts), float), fetal_s))


@cache
def usual_owner(scenario="normal"):
    return dict(zip(OWNER_CLUES, np.median(lessons(scenario).owner_clues, axis=0), strict=True))


def of_beats(found, name):
    return found.beat_clues[:, BEAT_CLUES.index(name)]


def normal_but(**changes):
    return replace(SCENARIOS["normal"], **changes)


def test_a_fetus_is_better_seen_than_a_chain_through_noise():
    fetus, noise = usual_owner(), usual_owner("no-fetus")
    for name in ("path.evidence", "path.mean_expected", "path.proof", "details.proof_of_rhythm"):
        assert fetus[name] > noise[name] + 0.4, name
    for name in ("details.usual_change", "details.mean_change", "details.size_spread"):
        assert fetus[name] < 0.7 * noise[name], name


def test_a_fetus_is_smaller_than_its_mother_and_free_of_her():
    fetus = usual_owner()
    assert fetus["relation.height"] == pytest.approx(np.log(20 / 150), abs=0.8)
    assert fetus["relation.intrusion"] == pytest.approx(0, abs=0.25)
    assert fetus["relation.locks_her"] < 0.4
    assert fetus["relation.holes"] == pytest.approx(1, abs=0.1)


def test_a_rhythm_at_three_times_her_rate_is_locked_to_her_one_way():
    simulation = Simulation(normal_but(mother=Rhythm(60, jitter=0.005)), leads=4, rate_hz=500)
    parts, maternal_s = simulation.signals(SECONDS), simulation.truth(SECONDS).maternal_s
    thirds_s = np.interp(np.arange(0.15, len(maternal_s) - 1, 1 / 3), np.arange(len(maternal_s)), maternal_s)
    x = parts.maternal_uv + parts.noise_uv + beats_at(500 * thirds_s, 15, len(parts.noise_uv))
    found = dict(zip(OWNER_CLUES, np.median(lessons_of(Case(x, thirds_s)).owner_clues, axis=0), strict=True))
    assert found["relation.locks_her"] > 0.8
    assert found["relation.locked_to_her"] < 0.5


def test_the_mothers_clues_follow_her_rhythm():
    usual = usual_owner()
    assert np.exp(usual["mother.interval"] - usual["interval"]) == pytest.approx(140 / 80, rel=0.1)
    assert usual["mother.coverage"] > 0.8


def test_a_beat_behind_a_low_pass_looks_slower():
    smooth = signal.butter(4, 30, fs=500, output="sos")
    found = lessons(change=lambda parts: signal.sosfiltfilt(smooth, parts.total_uv, axis=0))
    assert (
        np.median(found.owner_clues[:, OWNER_CLUES.index("looks.fast")]) < usual_owner()["looks.fast"] - 0.2
    )


def test_no_clue_depends_on_the_signals_scale():
    small, large = lessons(), lessons(change=lambda parts: 8 * (parts.total_uv - parts.total_uv[0]))
    assert np.median(large.owner_clues, axis=0) == pytest.approx(
        np.median(small.owner_clues, axis=0), abs=0.1
    )
    assert np.median(large.beat_clues, axis=0) == pytest.approx(np.median(small.beat_clues, axis=0), abs=0.1)


def test_the_beat_after_a_pause_has_a_long_and_empty_stretch_before_it():
    found = lessons("pauses")
    after_pause = np.flatnonzero(np.diff(found.beat_s) > 0.7) + 1
    assert len(after_pause) >= 2
    assert np.exp(of_beats(found, "between.over_usual")[after_pause]) == pytest.approx(2, abs=0.15)
    assert of_beats(found, "between.best_score")[after_pause].max() < 0
    assert (
        of_beats(found, "before.oddness")[after_pause].min()
        > 3
        > of_beats(found, "after.oddness")[after_pause].max()
    )
    assert found.is_next_in_line[after_pause].all()


def test_a_beat_under_a_burst_has_less_evidence():
    def with_burst(parts):
        x, frame = parts.total_uv.copy(), round(500 * signals()[1][40])
        x[frame - 40 : frame + 40] += np.random.default_rng(0).normal(0, 150, (80, 4))
        return x

    found = lessons(change=with_burst)
    hidden = np.abs(found.beat_s - signals()[1][40]).argmin()
    assert of_beats(found, "score")[hidden] < 0.6 * np.median(of_beats(found, "score"))


def test_a_standing_once_earned_outlasts_a_spell_of_doubt():
    last = standings([9.0] * 20 + [-2.0] * 20)[-1]
    assert last["latest"] == -2
    assert last["recent"] < 0
    assert 7 < last["earned"] < 9
