import numpy as np
import pytest

from hal.simulator import Simulation
from kernels.fetal.judging.judge import OWNER_CLUES
from kernels.fetal.judging.network import Network
from training import parts
from training.cases import MAKERS, random_case
from training.lessons import lessons_of
from training.networks import OWNER_RECIPE, Examples, fit
from training.signals import qrs_band
from training.sources import Pregnancy, all_folds
from training.truth import NOBODY, Case


def normal():
    simulation = Simulation("normal", leads=4, rate_hz=500)
    return np.array(simulation.signals(30).total_uv, float), np.asarray(simulation.truth(30).fetal_s)


def test_labels_follow_the_marks():
    x, fetal_s = normal()
    right, shifted = lessons_of(Case(x, fetal_s)), lessons_of(Case(x, fetal_s + 0.2))
    assert right.is_real[right.beat_known].all() and right.is_fetus[right.owner_known].all()
    assert right.is_next_in_line[right.beat_known].mean() > 0.97
    assert not shifted.is_real.any() and not shifted.is_fetus.any()
    assert shifted.is_next_in_line.mean() < 0.1


def test_an_unmarked_stretch_teaches_nothing():
    found = lessons_of(Case(*normal(), unmarked_s=((10, 20),)))
    assert not found.beat_known[(found.beat_s > 10.1) & (found.beat_s < 19.9)].any()
    assert found.beat_known[found.beat_s < 9.9].all()


def test_the_kernel_gives_what_was_fitted_and_a_second_fit_is_the_same():
    clues = np.random.default_rng(0).normal(3, 2, size=(8000, len(OWNER_CLUES))).astype(np.float32)
    labels = clues[:, 0] > clues[:, 1]
    weights = fit(Examples(OWNER_CLUES, clues, labels, OWNER_RECIPE))
    odds = np.array(Network(weights, OWNER_CLUES).log_odds(clues.astype(float)))
    assert np.mean((odds[:, 0] > 0) == labels) > 0.95
    assert weights["members"][0] != weights["members"][1]
    assert fit(Examples(OWNER_CLUES, clues, labels, OWNER_RECIPE)) == weights


def test_a_wave_is_placed_to_a_part_of_a_frame():
    bell = np.exp(-0.5 * (np.arange(-30, 31) / 4) ** 2)[:, None]
    x = parts.repeated(bell, np.array([100.25 / 500]), np.ones(1), 200)[:, 0]
    assert np.arange(200) @ x / x.sum() == pytest.approx(100.25, abs=0.02)


def test_a_wide_beat_is_as_tall_and_stays_in_its_place():
    beat = np.exp(-0.5 * (np.arange(-40, 41) / 3) ** 2)[:, None] * [3, 0, 4]
    wide = parts.wide_beat(np.random.default_rng(0), beat, 2)
    size = np.linalg.norm(wide, axis=1)
    assert size == pytest.approx(5 * np.exp(-0.5 * (np.arange(-80, 81) / 6) ** 2), abs=0.02)
    assert abs(wide[80] @ beat[40]) < 0.9 * 25


def test_a_taller_mother_is_taller_at_her_own_beats_and_nowhere_else():
    x, fetal_s = normal()
    beat = np.median(qrs_band(x)[np.rint(500 * fetal_s[2:-2, None]).astype(int) + np.arange(-50, 51)], axis=0)
    added = parts.with_taller_mother(Pregnancy("", NOBODY, x, fetal_s, False, beat, 20), 30) - x
    hers_s = np.asarray(Simulation("normal", leads=4, rate_hz=500).truth(30).maternal_s)
    assert parts.rough_beats(added) / 500 == pytest.approx(hers_s, abs=0.03)
    assert parts.rms_height_uv(x + added) / parts.rms_height_uv(beat) == pytest.approx(30, rel=0.2)


def test_no_person_is_in_two_folds_and_cases_are_seeded(data):
    folds = all_folds(data)
    names = [p.name for sources in folds for p in sources.pregnancies]
    names += [header.stem for sources in folds for headers in sources.adults.values() for header in headers]
    assert len(names) == len(set(names)) > 600
    assert not [name for name in names if name.startswith(("moving", "tokarev"))]
    for kind in MAKERS:
        one, again = random_case(data, kind, 1), random_case(data, kind, 1)
        assert np.array_equal(one.microvolts, again.microvolts, equal_nan=True)
