"""What each clue comes to on seeded signals. Kept with the weights, it tells when they have gone stale."""

import numpy as np

from hal.simulator import Simulation
from kernels.fetal.judging.judge import networks_of
from kernels.ring import RATE_HZ
from training.lessons import lessons_of
from training.truth import Case
from training.weights import CLUES, Weights

SCENES = (
    ("normal", 4, 0),
    ("normal", 1, 4),
    ("pauses", 2, 8),
    ("twins", 4, 0),
    ("no-fetus", 2, 0),
    ("maternal-ectopics", 2, 0),
)  # scenario, leads, and added noise in uV
SECONDS = 40
TOLERANCE = 0.002  # another build of numpy may round a simulated sample the other way

Fingerprint = dict[str, list[float]]  # a clue's mean and spread


def simulated(scenario: str, leads: int, noise_uv: float) -> Case:
    simulation = Simulation(scenario, leads=leads, rate_hz=RATE_HZ, seed=0)
    x = np.array(simulation.signals(SECONDS).total_uv, np.float64)
    noise = noise_uv * np.random.default_rng(0).normal(size=x.shape)
    return Case(x + noise, np.asarray(simulation.truth(SECONDS).fetal_s))


def fingerprint(pair: Weights) -> Fingerprint:
    networks = networks_of(pair)
    scenes = [lessons_of(simulated(*scene), networks) for scene in SCENES]
    clues = {"owners": [one.owner_clues for one in scenes], "beats": [one.beat_clues for one in scenes]}
    return {
        f"{network}: {name}": [round(float(column.mean()), 5), round(float(column.std()), 5)]
        for network, names in CLUES.items()
        for name, column in zip(names, np.vstack(clues[network]).astype(np.float64).T, strict=True)
    }


def changed_clues(pair: Weights) -> list[str]:
    """Those that no longer come to what they did when the pair was trained."""
    then = pair.get("fingerprint", {})
    return [
        name
        for name, now in fingerprint(pair).items()
        if name not in then or not np.allclose(now, then[name], rtol=0, atol=TOLERANCE)
    ]
