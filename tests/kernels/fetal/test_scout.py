"""The scores of the guesses, with a heart that is too faint to see and with none."""

import numpy as np
import pytest

from kernels.fetal.finding.scout import Scout
from tests.kernels.fetal.scene import FRAMES, Scene, heart_times
from tests.kernels.support import SAMPLE_LIMIT

PEAKS = pytest.mark.parametrize("peak", [1e4, SAMPLE_LIMIT], ids=["small", "full scale"])


def wavelets(times, lead, height):
    frames = np.arange(FRAMES)[:, None] - times
    wave = np.exp(-0.5 * (frames / 5) ** 2) * np.cos(2 * np.pi * frames / 17)
    return height * wave.sum(axis=1)[:, None] * np.eye(4)[lead]


def best_of(beside, peak=1e5):
    return Scout(Scene([], peak, beside=beside).noise).advance()


@PEAKS
@pytest.mark.parametrize(("lead", "height"), [(0, 1.1), (2, -1.1)])
def test_it_names_the_lead_and_sign_of_beats_no_taller_than_the_noise(lead, height, peak):
    guess, score = best_of(wavelets(heart_times(215), lead, height), peak)
    assert guess == 2 * (4 * lead + lead) + (height < 0)
    assert score > 15


@PEAKS
def test_noise_scores_little(peak):
    assert best_of(0, peak)[1] < 8


def test_as_many_beats_with_no_rhythm_score_little():
    times = np.random.default_rng(0).uniform(0, FRAMES, len(heart_times(215)))
    assert best_of(wavelets(times, 0, 1.1))[1] < 8
