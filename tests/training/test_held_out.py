"""The held-out figures are of networks that never met those people, on the detector that ships."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import trust
from benchmarks.accuracy.__main__ import DEFAULT, HELD_OUT, tallies
from kernels.fetal.judging.judge import BEAT_CLUES, OWNER_CLUES, networks_of
from training import cache, stages
from training.fingerprint import changed_clues, fingerprint, simulated
from training.folds import FOLDS, Person, table_checksum
from training.lessons import Lessons, lessons_of
from training.networks import STANDING_COLUMNS, fill_in_standings, fit_all, owner_examples
from training.running import Notebook, run_core
from training.weights import LEFT_OUT, adapted, read_weights, undecided, write_weights

ROWS = 600
RECENT = BEAT_CLUES.index("standing.recent")
MARKS = [column for column in range(len(BEAT_CLUES)) if column not in STANDING_COLUMNS][:FOLDS]


def marked_lessons(fold):
    """One clue of each network is 1 in this fold alone, so a network's centres tell which folds it met."""
    rng, known = np.random.default_rng(fold), np.ones(ROWS, bool)
    owners, beats = (np.zeros((ROWS, len(names)), np.float32) for names in (OWNER_CLUES, BEAT_CLUES))
    owners[:, fold] = beats[:, MARKS[fold]] = 1
    owners[:, -1] = rng.normal(size=ROWS)
    labels, rows = owners[:, -1] > 0, np.arange(ROWS, dtype=np.int32)
    return Lessons(owners, rows // 10, labels, known, beats, rows, labels, labels, known, 1.0 * rows, known)


@pytest.fixture(scope="module")
def fitted():
    folds = [[marked_lessons(fold)] for fold in range(FOLDS)]
    return folds, fit_all(folds, jobs=1)


def test_each_pair_meets_every_fold_but_its_own(fitted):
    for left, pair in zip(LEFT_OUT, fitted[1], strict=True):
        met = [fold != left for fold in range(FOLDS)]
        assert [pair["owners"]["centres"][fold] > 0 for fold in range(FOLDS)] == met
        assert [pair["beats"]["centres"][column] > 0 for column in MARKS] == met


def test_the_beats_network_learns_from_standings_given_by_strangers(fitted):
    expected = [marked_lessons(fold) for fold in range(FOLDS)]
    for lessons, pair in zip(expected, fitted[1], strict=False):
        fill_in_standings(lessons, networks_of(pair).owners)
    recent = np.concatenate([lessons.beat_clues[:, RECENT] for lessons in expected])
    assert recent.std() > 0.01
    assert fitted[1][-1]["beats"]["centres"][RECENT] == pytest.approx(recent.mean(), abs=1e-4)
    assert fitted[1][-1]["beats"]["scales"][RECENT] == pytest.approx(1 / (recent.std() + 0.01), abs=1e-3)


def test_standings_are_filled_in_as_the_judge_would_give_them(normal_case, networks):
    lessons = lessons_of(normal_case, networks)
    judged = lessons.beat_clues.copy()
    lessons.beat_clues[:, STANDING_COLUMNS] = 0
    fill_in_standings(lessons, networks.owners)
    assert judged[:, RECENT].max() > 3
    assert lessons.beat_clues == pytest.approx(judged, abs=0.05)


@pytest.mark.parametrize("scenario", ["normal", "twins", "no-fetus"])
def test_an_observer_changes_nothing(scenario, networks):
    case = simulated(scenario, 4, 0)
    alone, watched = run_core(case, networks), run_core(case, networks, notebook := Notebook())
    assert notebook.beats and bool(alone.twin) == (scenario == "twins")
    assert (alone.fetal, alone.twin, alone.maternal) == (watched.fetal, watched.twin, watched.maternal)


@pytest.fixture
def stock(tmp_path, monkeypatch, normal_case):
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "cache")
    monkeypatch.setattr(stages, "random_case", lambda *_: normal_case)
    return stages.Stock(tmp_path, cache.shelf("cases", "key", 1))


def believed(folds):
    return [bool(cases[0].beat_clues[:, RECENT].any()) for cases in folds]


def test_lessons_are_judged_by_their_folds_networks_and_go_stale_with_them(stock, pair):
    chosen = [stages.Draw("any", seed) for seed in range(FOLDS)]
    assert believed(stages.gather(stock, chosen, [pair, undecided(), pair, pair], 1)) == [True, False, True]
    assert believed(stages.gather(stock, chosen, [pair, pair, undecided(), pair], 1)) == [True, True, False]


def test_lessons_are_kept_until_the_detector_changes(stock, pair, monkeypatch):
    runs = []
    monkeypatch.setattr(stages, "lessons_of", lambda *_: runs.append(1) or marked_lessons(0))
    for detector, expected in (("old", 1), ("old", 1), ("new", 2)):
        monkeypatch.setattr(stages, "detector_digest", lambda detector=detector: detector)
        stages.gather(stock, [stages.Draw("any", 0)], [pair] * len(LEFT_OUT), 1)
        assert len(runs) == expected


def test_verdicts_on_real_adults_count_for_more(stock, pair):
    chosen = [stages.Draw("adult", 0), stages.Draw("mixture", 1)]
    real, made_up, _ = stages.gather(stock, chosen, [pair] * len(LEFT_OUT), 1)
    assert owner_examples(real).importance.min() == 5 * owner_examples(made_up).importance.min()


def test_the_benchmarks_hold_a_person_out(tmp_path, stock, normal_case, pair):
    for fold in LEFT_OUT:
        write_weights(undecided() if fold == 1 else pair, fold, tmp_path)
    for fold in range(FOLDS):
        found = tallies(replace(normal_case, person=Person("her", fold)), tmp_path, held_out_only=False)
        assert found[DEFAULT].f1 > 0.9
        assert (found[HELD_OUT].right == 0) == (fold == 1)
        assert trust.propose(stock, tmp_path, stages.Draw("any", fold)).log_odds.any() == (fold != 1)


def test_weights_are_carried_over_to_changed_clues_by_name(pair):
    old, clues = pair["owners"], np.random.default_rng(0).normal(size=(20, len(OWNER_CLUES)))
    # In another order, with the first clue under a name that is now lost.
    shuffled = {name: old[name][::-1] for name in ("centres", "scales")}
    shuffled |= {
        "clues": [*OWNER_CLUES[:0:-1], "lost"],
        "members": [[[*rows[::-1], biases], *later] for (*rows, biases), *later in old["members"]],
    }
    carried = networks_of(adapted(pair | {"owners": shuffled})).owners.log_odds(clues)
    assert carried != networks_of(pair).owners.log_odds(clues)
    clues[:, 0] = old["centres"][0]
    assert carried == networks_of(pair).owners.log_odds(clues)


def test_a_fingerprint_names_the_clue_that_changed(pair):
    pair["fingerprint"] = fingerprint(pair)
    pair["fingerprint"][name := f"beats: {BEAT_CLUES[-1]}"][0] += 0.01
    assert changed_clues(pair) == [name]


@pytest.mark.parametrize("fold", LEFT_OUT)
def test_the_projects_weights_were_trained_on_these_clues_and_folds(fold):
    pair, advice = read_weights(fold), "run `python -m training`"
    assert pair.get("folds") == table_checksum(), advice
    assert pair["without"] == fold
    assert changed_clues(pair) == [], advice
