import numpy as np
import pytest

from kernels.relations import relation

MOTHER = 50 + 377.0 * np.arange(16)
FETUS = 90 + 213.0 * np.arange(28)


def test_her_t_waves_are_locked_to_her_and_never_intrude():
    found = relation(MOTHER + 140, MOTHER)
    assert found["locking"] == 1
    assert found["intrusion"] < 0.1
    assert not found["independent"]


def test_her_ectopics_are_not_another_heart_though_they_are_not_locked():
    ectopics = MOTHER + np.random.default_rng(0).uniform(125, 250, len(MOTHER))
    found = relation(ectopics, MOTHER)
    assert found["locking"] < 0.5
    assert not found["independent"]


def test_a_fetus_falls_at_every_phase_of_her_cycle():
    found = relation(FETUS, MOTHER)
    assert found["locking"] < 0.3
    assert found["intrusion"] == pytest.approx(1, abs=0.2)
    assert found["independent"]


def test_a_clock_lies_on_a_line_despite_missing_and_stray_pulses():
    pulses = np.delete(10 + 218.75 * np.arange(28), [5, 6, 20]) + np.random.default_rng(0).normal(0, 0.05, 25)
    pulses[10] += 30
    found = relation(pulses, [])
    assert found["period"] == pytest.approx(218.75, abs=0.01)
    assert found["wander"] < 0.1


def test_a_heart_wanders_further_than_it_jitters():
    found = relation(np.cumsum(200 * (1 + 0.0015 * np.random.default_rng(0).normal(size=60))), [])
    assert found["wander"] > max(0.3, 2 * found["jitter"])
