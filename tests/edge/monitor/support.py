"""Runs a Monitor over simulated signals, and reads its events."""

from dataclasses import replace
from functools import cache

import numpy as np

from edge import Monitor
from edge.events import Alert, Beat, StateChange, Status
from hal.simulator import SCENARIOS, Simulation, to_counts

RATE_HZ = 500
MATCH_S = 0.05


def normal_but(**changes):
    return replace(SCENARIOS["normal"], **changes)


@cache
def _simulated(scenario, seconds, leads, rate_hz, seed):
    simulation = Simulation(scenario, leads=leads, rate_hz=rate_hz, seed=seed)
    return to_counts(simulation.signals(seconds)), simulation.truth(seconds)


def simulated(scenario="normal", seconds=60, leads=4, rate_hz=RATE_HZ, seed=0):
    """Counts that the test may change, and the truth."""
    counts, truth = _simulated(scenario, seconds, leads, rate_hz, seed)
    return counts.copy(), truth


def monitored(counts, rate_hz=RATE_HZ, **options):
    monitor = Monitor(rate_hz, counts.shape[1], **options)
    return monitor.push(counts) + monitor.finish()


def only(kind, events, start_s=0.0, stop_s=np.inf):
    return [event for event in events if isinstance(event, kind) and start_s <= event.time_s < stop_s]


def beats(events, start_s=0.0, stop_s=np.inf, heart="fetal"):
    return [beat for beat in only(Beat, events, start_s, stop_s) if beat.heart == heart]


def raised(events):
    return {alert.kind for alert in only(Alert, events) if alert.active}


def states(events):
    return [(change.time_s, change.state) for change in only(StateChange, events)]


def statuses(events, start_s=0.0, stop_s=np.inf):
    found = only(Status, events, start_s, stop_s)
    assert found
    return found


def distances_s(times_s, others_s):
    return np.abs(np.subtract.outer(times_s, others_s)).min(axis=1, initial=np.inf)


def assert_found(events, true_s, start_s=0.0, stop_s=np.inf, share=0.98, heart="fetal"):
    """No false beat in that stretch, and at least that share of the true ones."""
    found_s = np.array([beat.time_s for beat in beats(events, heart=heart)])
    true_here, found_here = (times[(times >= start_s) & (times < stop_s)] for times in (true_s, found_s))
    false_s = found_here[distances_s(found_here, true_s) > MATCH_S]
    missed_s = true_here[distances_s(true_here, found_s) > MATCH_S]
    assert not len(false_s), f"false beats at {false_s}"
    assert len(missed_s) <= (1 - share) * len(true_here), f"missed {len(missed_s)}: {missed_s.round(1)}"
