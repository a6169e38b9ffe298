import numpy as np
import pytest

from edge.monitoring.gate import Gate
from kernels.fetal.judge import probability
from kernels.fetal.verdict import Verdict, trained_weights
from tests.kernels.support import assert_close


def float_network(weights, clues):
    units = np.clip((clues - weights["centres"]) * weights["scales"], -4, 4)
    for layer in weights["layers"]:
        sums = np.column_stack([units, np.ones(len(units))]) @ np.array(layer) / 2048
        units = np.clip(sums, 0, 8191 / 256)
    return sums[:, 0]


@pytest.mark.parametrize("spread", [1, 1e9], ids=["usual", "full scale"])
def test_matches_the_float_network(spread):
    weights = trained_weights()
    deviations = spread * np.random.default_rng(0).normal(size=(300, len(weights["clues"])))
    clues = weights["centres"] + deviations / weights["scales"]
    found = np.array(list(map(Verdict().untempered, clues)))
    assert_close(found, float_network(weights, clues), 50, worst=0.05)


def test_the_largest_weights_cannot_overflow():
    weights = dict(trained_weights())
    weights["layers"] = [np.full(np.shape(layer), 4096).tolist() for layer in weights["layers"]]
    clues = np.full((1, len(weights["clues"])), 1e9)
    assert Verdict(weights).untempered(clues[0]) == pytest.approx(float_network(weights, clues)[0], abs=0.01)


def test_beats_that_keep_step_with_the_mother_cannot_open_the_gate():
    weights = dict(trained_weights())
    weights["layers"] = [np.zeros(np.shape(layer), int) for layer in weights["layers"]]
    weights["layers"][1][-1], weights["layers"][2][:10] = 2048, 2048  # log odds of 10, whatever the clues
    clues = dict.fromkeys(weights["clues"], 0.0) | {"maternal_coverage": 1.0}
    verdict = Verdict({**weights, "layers": [layer.tolist() for layer in weights["layers"]]})
    assert verdict.judge(list(clues.values())) > Gate().opening_log_odds
    locked = verdict.judge(list((clues | {"maternal_locking": 1.0}).values()))
    assert Gate().sure_log_odds < locked < Gate().opening_log_odds


def test_refuses_weights_for_other_clues():
    with pytest.raises(ValueError, match="other clues"):
        Verdict({**trained_weights(), "clues": ["worth"]})


def test_probability_is_the_logistic_function():
    odds = np.linspace(-20, 20, 41)
    assert list(map(probability, odds)) == pytest.approx(1 / (1 + np.exp(-odds)), rel=1e-8)
