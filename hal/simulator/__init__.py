"""A seeded, streaming dipole model of the pregnant abdomen, with exact truth."""

from hal.simulator.adc import SimulatedAdc, to_counts
from hal.simulator.episodes import Episode
from hal.simulator.scenario import SCENARIOS, Labour, Rhythm, Scenario, StChange
from hal.simulator.simulation import Signals, Simulation, Truth

__all__ = [
    "SCENARIOS",
    "Episode",
    "Labour",
    "Rhythm",
    "Scenario",
    "Signals",
    "SimulatedAdc",
    "Simulation",
    "StChange",
    "Truth",
    "to_counts",
]
