"""The maternal detector and canceller, against the simulator's own float parts and exact beat times."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from hal.simulator import SCENARIOS, Simulation
from kernels.maternal.canceller import Canceller
from kernels.maternal.detector import MaternalDetector
from kernels.timeline import Timeline
from tests.kernels.support import SAMPLE_LIMIT, assert_close, full_scale, held, ring_of

SECONDS = 16
JUDGED = slice(560, 7000)


def simulated(scenario, peak=1e5):
    """The whole signal, her part of it and her beats' frames, high-passed as the front end would."""
    simulation = Simulation(scenario, leads=4, rate_hz=500, seed=3)
    parts = simulation.signals(SECONDS)
    sections = signal.butter(2, 5, "high", fs=500, output="sos")
    mother, rest = (signal.sosfiltfilt(sections, x, axis=0) for x in (parts.maternal_uv, parts.fetal_uv))
    rest += parts.noise_uv
    gain = peak / np.abs(mother + rest).max()
    return gain * (mother + rest), gain * mother, 500 * simulation.truth(SECONDS).maternal_s


def judged(frames):
    return np.array([frame for frame in frames if JUDGED.start < frame < JUDGED.stop])


def estimate_of(x):
    ring = ring_of(x)
    canceller = Canceller(ring, ring, Timeline(4), 4)
    canceller.advance()
    return np.round(x[JUDGED]) - held(canceller.residual, 4)[JUDGED]


@pytest.mark.parametrize("peak", [2e3, SAMPLE_LIMIT], ids=["small", "full scale"])
@pytest.mark.parametrize(
    "scenario",
    ["normal", "maternal-ectopics", "no-fetus-130", "no-fetus-bigeminy", "no-fetus-fibrillation"],
)
def test_finds_every_beat_of_hers_and_no_other(scenario, peak):
    x, _, truth = simulated(scenario, peak)
    found = MaternalDetector(ring_of(x), Timeline(4), 4).advance()
    assert judged(found) == pytest.approx(judged(truth), abs=20)


@pytest.mark.parametrize("peak", [2e3, SAMPLE_LIMIT], ids=["small", "full scale"])
@pytest.mark.parametrize("scenario", ["no-fetus", "no-fetus-130"])
def test_the_estimate_is_close_to_her_true_ecg(scenario, peak):
    x, mother, _ = simulated(scenario, peak)
    assert_close(estimate_of(x), mother[JUDGED], 24, worst=0.07 * peak)


@pytest.mark.parametrize("scenario", ["maternal-ectopics", "no-fetus-bigeminy"])
def test_ectopic_beats_cancel_from_a_history_of_their_own(scenario):
    x, mother, _ = simulated(scenario)
    later = slice(4000, None)  # the first of its shape has no history
    assert_close(estimate_of(x)[later], mother[JUDGED][later], 20, worst=0.1 * np.abs(mother).max())


def test_a_taller_fetus_is_never_taken_for_her_and_hides_few_of_her_beats():
    x, _, truth = simulated(replace(SCENARIOS["normal"], maternal_uv=40, fetal_uv=55))
    found = judged(MaternalDetector(ring_of(x), Timeline(4), 4).advance())
    assert np.abs(found[:, None] - truth).min(axis=1).max() < 20
    assert len(found) >= 0.85 * len(judged(truth))


def test_she_is_found_where_a_shared_noise_is_as_tall_as_she_is():
    """An envelope cannot see her here. The matched filter nulls the noise across the leads."""
    x, mother, truth = simulated("no-fetus")
    band = signal.butter(2, [6, 30], "bandpass", fs=500, output="sos")
    shared = signal.sosfilt(band, np.random.default_rng(0).normal(size=len(x)))
    x = x + np.outer(shared / shared.std(), [1, 0.9, -0.8, 1.1]) * 0.3 * np.abs(mother).max()
    assert judged(MaternalDetector(ring_of(x), Timeline(4), 4).advance()) == pytest.approx(
        judged(truth), abs=20
    )


def test_square_waves_from_rail_to_rail_stay_in_range():
    ring = ring_of(full_scale(8000))
    canceller = Canceller(ring, ring, Timeline(8), 8)
    canceller.advance()
    assert canceller.residual.end > 7000
    assert np.abs(held(canceller.residual)).max() <= SAMPLE_LIMIT
