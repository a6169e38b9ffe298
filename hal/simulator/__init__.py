"""A seeded, streaming dipole model of the pregnant abdomen, with exact truth."""

from hal.simulator.adc import SimulatedAdc, to_counts
from hal.simulator.scenario import SCENARIOS, Labour, Rhythm, Scenario, StChange, scenario_named
from hal.simulator.simulation import Signals, Simulation, Truth

__all__ = [
    "SCENARIOS",
    "Labour",
    "Rhythm",
    "Scenario",
    "Signals",
    "SimulatedAdc",
    "Simulation",
    "StChange",
    "Truth",
    "scenario_named",
    "to_counts",
]
