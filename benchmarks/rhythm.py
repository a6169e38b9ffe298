"""How well the findings of rhythm hold up.

    python -m benchmarks.rhythm [DATA] [--seeds 5] [--first-seed 100]

Simulated rhythms go through the monitor, quiet and in muscle noise, and are scored against the true beats.
With DATA, so do the labour recordings, whose scalp references are also read directly, and nifeadb/ARR_07.
Exits 1 if a kind is found less than LEAST_SENSITIVITY of the time in quiet signal, or too much is invented.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.ctg import monitored, scalp_results
from hal.recordings import ReplayAdc
from hal.simulator import SCENARIOS, Scenario, SimulatedAdc, Simulation
from hal.simulator.scenario import Rhythm
from host_tools.results.ctg.rhythm import RhythmFinding, RhythmKind, rhythm_of
from host_tools.results.ctg.series import Floats
from host_tools.results.model import Results

SECONDS = 180
SETTLED_S = 5.0  # a finding needs some beats on either side
SAME_BEAT_S = 0.05
LEAST_SENSITIVITY = 0.8
MOST_FALSE_PER_HOUR = 5.0
BIGEMINY = Scenario(fetus=Rhythm(140, variability_bpm=1.5, premature_every=2))
NOISES = {"quiet": {}, "muscle noise": {"muscle_uv": 2.5, "muscle_bursts": 3.0}}
# Each scenario, and the runs that it holds, with their starts.
CASES: list[tuple[Scenario, dict[RhythmKind, float]]] = [
    *((SCENARIOS[name], {}) for name in ("premature", "fetal-ectopics", "pauses")),
    *((SCENARIOS[name], {}) for name in ("normal", "movement", "maternal-ectopics", "deceleration")),
    (replace(SCENARIOS["normal"], fetus=Rhythm(140, course=((30, 140), (90, 210)))), {}),  # a gradual rise
    (BIGEMINY, {RhythmKind.BIGEMINY: 0}),
    (SCENARIOS["fetal-bigeminy"], {RhythmKind.BIGEMINY: 30}),
    (SCENARIOS["tachycardia"], {RhythmKind.TACHYCARDIA: 50}),
    (SCENARIOS["tachycardia-300"], {RhythmKind.TACHYCARDIA: 40}),
    (SCENARIOS["block"], {RhythmKind.BRADYCARDIA: 0}),
    (SCENARIOS["bradycardia-35"], {RhythmKind.BRADYCARDIA: 35}),
]


def findings(results: Results) -> list[RhythmFinding]:
    return rhythm_of(results.fetal, results.maternal).findings


def true_beats(rhythm: Rhythm, beats_s: Floats) -> dict[RhythmKind, Floats]:
    """The simulator's premature beats and the ends of its pauses, by their number and not their timing."""
    numbers, none = np.arange(1, len(beats_s) + 1), np.empty(0)
    early, dropped = rhythm.premature_every, rhythm.pause_every
    # A beat is early if it was due after that time, which its predecessor and a normal interval tell.
    due = np.append(0, beats_s[:-1]) + 60 / rhythm.bpm >= rhythm.premature_from_s
    return {
        RhythmKind.PREMATURE: beats_s[(numbers % early == 0) & due] if early else none,
        RhythmKind.PAUSE: beats_s[dropped - 1 :: dropped - 1] if dropped else none,
    }


def near(times_s: Floats, others_s: Floats) -> int:
    return sum(bool(np.any(np.abs(others_s - time_s) <= SAME_BEAT_S)) for time_s in times_s)


def simulated(noise: str, seeds: range) -> bool:
    there, found, false, full = (Counter[RhythmKind]() for _ in range(4))
    at_wide_beats = wide_there = wide_found = 0
    for scenario, runs in CASES:
        for seed in seeds:
            simulation = Simulation(replace(scenario, **NOISES[noise]), seed=seed)
            ours = findings(monitored(SimulatedAdc(simulation, SECONDS, 4)))
            assert scenario.fetus
            for kind, true_s in true_beats(scenario.fetus, simulation.truth(SECONDS).fetal_s).items():
                ours_s = np.array([finding.end_s for finding in ours if finding.kind is kind])
                wanted_s = true_s[(true_s > SETTLED_S) & (true_s < SECONDS - SETTLED_S)]
                there[kind] += len(wanted_s)
                found[kind] += near(wanted_s, ours_s)
                wrong = len(ours_s) - near(ours_s, true_s)
                if kind is RhythmKind.PAUSE and scenario.fetus.ventricular:
                    at_wide_beats += wrong
                elif scenario.fetus.ventricular:
                    wide_there, wide_found = wide_there + len(wanted_s), wide_found + near(wanted_s, ours_s)
                false[kind] += wrong
            full.update(one.full_pause for one in ours if one.kind is RhythmKind.PREMATURE)
            for kind in (RhythmKind.BIGEMINY, RhythmKind.TACHYCARDIA, RhythmKind.BRADYCARDIA):
                ends_s = [finding.end_s for finding in ours if finding.kind is kind]
                wrong = sum(end_s <= runs.get(kind, np.inf) for end_s in ends_s)
                there[kind] += kind in runs
                found[kind] += len(ends_s) > wrong
                false[kind] += wrong
    hours = len(CASES) * len(seeds) * SECONDS / 3600
    print(f"\nSimulated, {noise}: {hours:.1f} h\n{'finding':22} there  found  sensitivity  false an hour")
    for kind in RhythmKind:
        share = found[kind] / there[kind]
        print(f"{kind:22} {there[kind]:5} {found[kind]:6} {share:12.3f} {false[kind] / hours:14.1f}")
    print(f"Of the premature beats, {wide_there} are wide, and {wide_found} of those were found.")
    print(f"Each premature beat has a full pause: {full[True]} were called so, and {full[False]} not.")
    print(
        f"{at_wide_beats} of the {false[RhythmKind.PAUSE]} false pauses are at wide beats that were missed."
    )
    sensitive = all(found[kind] >= LEAST_SENSITIVITY * there[kind] for kind in RhythmKind)
    return (sensitive or noise != "quiet") and false.total() / hours <= MOST_FALSE_PER_HOUR


def counted(found: list[RhythmFinding]) -> str:
    return ", ".join(f"{n} {kind}" for kind, n in Counter(one.kind for one in found).items()) or "none"


def recorded(data: Path) -> None:
    print("\nrecord  on the scalp reference | from the abdomen | of those, not on the scalp")
    hours, totals = 0.0, Counter[str]()
    for path in [*sorted(data.glob("labour/*.hea")), *sorted(data.glob("adfecgdb/*.edf"))]:
        results = monitored(ReplayAdc(path))
        ours, scalp = findings(results), findings(scalp_results(path, results.duration_s))
        alone = [
            one
            for one in ours
            if not any(
                other.kind is one.kind
                and other.start_s - SAME_BEAT_S <= one.end_s
                and one.start_s <= other.end_s + SAME_BEAT_S
                for other in scalp
            )
        ]
        hours += results.duration_s / 3600
        totals.update(scalp=len(scalp), abdomen=len(ours), alone=len(alone))
        print(f"{path.stem:7} {counted(scalp)} | {counted(ours)} | {counted(alone)}")
    print(f"In {hours:.2f} h, an hour:", ", ".join(f"{name} {n / hours:.1f}" for name, n in totals.items()))
    results = monitored(ReplayAdc(data / "nifeadb/ARR_07.hea"))
    rhythm = rhythm_of(results.fetal, results.maternal)
    print(f"ARR_07, clear for {rhythm.assessed_s:.0f} of {results.duration_s:.0f} s: {rhythm.counts()}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument(
        "--first-seed", type=int, default=100, help="the rules were written on seeds under 100"
    )
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    passed = [simulated(noise, seeds) for noise in NOISES]
    if arguments.data:
        recorded(arguments.data)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
