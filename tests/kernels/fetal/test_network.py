import json

import numpy as np
import pytest

from kernels.fetal.judging.judge import BEAT_CLUES, OWNER_CLUES, WEIGHTS
from kernels.fetal.judging.network import Network, probability
from tests.kernels.support import assert_close

NAMES = {"owners": OWNER_CLUES, "beats": BEAT_CLUES}


def shipped(which):
    return json.loads(WEIGHTS.read_text())[which]


def float_member(layers, units):
    for layer in layers:
        sums = np.column_stack([units, np.ones(len(units))]) @ np.array(layer) / 2048
        units = np.clip(sums, 0, 8191 / 256)
    return sums


def float_network(weights, clues):
    inputs = np.clip((clues - weights["centres"]) * weights["scales"], -4, 4)
    return np.mean([float_member(layers, inputs) for layers in weights["members"]], axis=0)


@pytest.mark.parametrize("which", NAMES)
@pytest.mark.parametrize("spread", [1, 1e9], ids=["usual", "full scale"])
def test_matches_the_float_network(which, spread):
    weights = shipped(which)
    deviations = spread * np.random.default_rng(0).normal(size=(300, len(weights["clues"])))
    clues = weights["centres"] + deviations / weights["scales"]
    found = np.array(Network(weights, NAMES[which]).log_odds(clues))
    assert_close(found, float_network(weights, clues), 50, worst=0.05)


def test_the_largest_weights_cannot_overflow():
    weights = shipped("beats")
    weights["members"] = 4 * [[np.full(np.shape(layer), 4096).tolist() for layer in weights["members"][0]]]
    clues = np.full((1, len(BEAT_CLUES)), 1e9)
    found = Network(weights, BEAT_CLUES).log_odds(clues)
    assert np.array(found) == pytest.approx(float_network(weights, clues), abs=0.01)


def test_refuses_weights_for_other_clues():
    with pytest.raises(ValueError, match="other clues"):
        Network(shipped("owners"), BEAT_CLUES)


def test_refuses_a_weight_that_could_overflow():
    weights = shipped("owners")
    weights["members"][-1][1][0][0] = 4097
    with pytest.raises(ValueError, match="do not fit"):
        Network(weights, OWNER_CLUES)


def test_probability_is_the_logistic_function():
    odds = np.linspace(-20, 20, 41)
    assert list(map(probability, odds)) == pytest.approx(1 / (1 + np.exp(-odds)), rel=1e-8)
