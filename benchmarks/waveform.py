"""The accuracy and cost of the patch's waveform analysis and contractions. See docs/measurements.md.

python -m benchmarks.waveform [st] [noise] [labour] [tpehgt] [real] [cost] [--seeds N]

`tpehgt` and `real` need FETALPATCH_DATA.
"""

import argparse
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import wfdb

from edge import Monitor
from edge.events import Contraction, FetalComplex, StClass
from edge.monitoring.complexes import ComplexTracker
from edge.monitoring.contractions import ContractionTracker
from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT, Adc
from hal.recordings import ReplayAdc, find_records
from hal.simulator import SCENARIOS, SimulatedAdc, Simulation
from host_tools.research.comparison.experiments import st_series
from host_tools.research.comparison.tables import Table
from host_tools.wording import figure
from kernels.frontend.filters import SLOW_HZ, SlowBand
from kernels.ring import RATE_HZ, UNITS_PER_COUNT, Ring

UNIT_UV = DEFAULT_MICROVOLTS_PER_COUNT / UNITS_PER_COUNT
LABOUR_S = 2100
NOISY_SCENARIOS = ("normal", "muscle", "motion", "mains", "movement", "maternal-ectopics", "fetal-ectopics")

Kind = TypeVar("Kind")


def monitored(adc: Adc, kind: type[Kind]) -> list[Kind]:
    info = adc.start()
    monitor = Monitor(info.rate_hz, len(info.lead_names), microvolts_per_count=info.microvolts_per_count)
    events = [event for block in iter(adc.read, None) for event in monitor.feed(block)] + monitor.finish()
    return [event for event in events if isinstance(event, kind)]


def overlaps(found: Contraction, start_s: float, end_s: float) -> bool:
    """By half of the shorter of the two."""
    shared_s = min(found.end_s, end_s) - max(found.time_s, start_s)
    return shared_s >= min(found.end_s - found.time_s, end_s - start_s) / 2


def st(seeds: int) -> Table:
    results = []
    for seed in range(seeds):
        for series, snr_db in st_series.POINTS:
            simulation = st_series.simulate(series, snr_db, RATE_HZ, seed=series + 10 * seed)
            complexes = monitored(SimulatedAdc(simulation, st_series.SECONDS, 4), FetalComplex)
            results.append(((series, snr_db), st_series.judge(simulation, complexes)))
    rows = [
        [
            "all" if snr_db is None else f"{snr_db} dB",
            st_series.figures(results, snr_db, "of_leads")[0],
            *st_series.figures(results, snr_db),
            str(paper),
        ]
        for snr_db, paper in st_series.PAPER_ST_PERCENT.items()
    ]
    header = [
        "SNR",
        "T/QRS of the mean, by the paper's truth",
        "T/QRS of the mean",
        "T/QRS of each value",
        "No T/QRS",
        "ST class",
        "No class",
        "Paper's ST",
    ]
    return Table("Waveform accuracy on the simulator (%)", header, rows)


def noise(seeds: int) -> Table:
    """Whether the values that are still given in heavy noise can be believed."""
    normal, rows = SCENARIOS["normal"], []
    cases = {f"{snr_db} dB": replace(normal, fetal_to_noise_db=snr_db) for snr_db in (-10, -15)}
    for name, scenario in (cases | {name: SCENARIOS[name] for name in NOISY_SCENARIOS}).items():
        simulations = (Simulation(scenario, rate_hz=RATE_HZ, seed=seed) for seed in range(seeds))
        found = [one for s in simulations for one in monitored(SimulatedAdc(s, 300, 4), FetalComplex)]
        errors = [abs(one.t_qrs - scenario.t_qrs) for one in found if one.t_qrs is not None]
        false = sum(one.st_class in (StClass.BIPHASIC_2, StClass.BIPHASIC_3) for one in found)
        quantiles = np.quantile(errors, [0.5, 0.95]).tolist() if errors else [None] * 2
        rows.append([name, f"{len(errors)} of {len(found)}", *(figure(q, 3) for q in quantiles), str(false)])
    header = ["Condition", "Averages with T/QRS", "Median error", "95th percentile", "False grade 2 or 3"]
    return Table("A normal fetus with T/QRS 0.12, on four leads", header, rows)


def labour(seeds: int) -> Table:
    total = extra = 0
    errors_s = []
    for seed in range(seeds):
        simulation = Simulation("labour", rate_hz=RATE_HZ, seed=seed)
        found = monitored(SimulatedAdc(simulation, LABOUR_S, 4), Contraction)
        truth = simulation.truth(LABOUR_S).contractions
        extra += sum(not any(overlaps(one, true.start_s, true.end_s) for true in truth) for one in found)
        for true in (true for true in truth if true.end_s < LABOUR_S - 20):
            total += 1
            matches = [one for one in found if overlaps(one, true.start_s, true.end_s)]
            extra += len(matches[1:])
            errors_s += [
                (m.time_s - true.start_s, m.peak_s - true.peak_s, m.end_s - true.end_s) for m in matches[:1]
            ]
    timing = [f"{np.mean(errors):+.1f} ± {np.std(errors):.1f}" for errors in zip(*errors_s, strict=True)]
    header = ["Found", "False", "Onset error (s)", "Peak error (s)", "End error (s)"]
    return Table(
        "Contractions in simulated labour", header, [[f"{len(errors_s)} of {total}", str(extra), *timing]]
    )


def recorded_contractions(record: str) -> Iterator[Contraction]:
    microvolts = 1000 * wfdb.rdrecord(record, channel_names=["EHG1", "EHG2", "EHG3"]).p_signal
    source = Ring(1024)
    band = SlowBand(source, 1024)
    tracker = ContractionTracker(band.out, 3, UNIT_UV)
    for second in range(1, len(microvolts) // SLOW_HZ + 1):
        source.append((microvolts[(second - 1) * SLOW_HZ : second * SLOW_HZ] - microvolts[0]) / UNIT_UV)
        band.advance()
        yield from (event for event in tracker.advance(second, 0b111) if isinstance(event, Contraction))


def tpehgt(data: Path) -> Table:
    flagged: dict[str, list[bool]] = {"Contractions": [], "Quiet, pregnant": [], "Quiet, not pregnant": []}
    for header in sorted((data / "tpehgt").glob("*.hea")):
        record = str(header.with_suffix(""))
        found, marks = list(recorded_contractions(record)), wfdb.rdann(record, "atr")
        quiet = "Quiet, not pregnant" if "_n" in header.stem else "Quiet, pregnant"
        for note, (start_s, end_s) in zip(
            marks.aux_note[::2], marks.sample.reshape(-1, 2) / SLOW_HZ, strict=True
        ):
            flagged["Contractions" if "C" in note else quiet].append(
                any(overlaps(c, start_s, end_s) for c in found)
            )
    flagged["Quiet, all"] = flagged["Quiet, pregnant"] + flagged["Quiet, not pregnant"]
    rows = [
        [name, f"{sum(hits)} of {len(hits)}", f"{100 * np.mean(hits):.0f} %"]
        for name, hits in flagged.items()
    ]
    return Table("Marked stretches of tpehgt", ["Stretches", "Flagged", "Share"], rows)


def real(data: Path) -> Table:
    complexes = [
        found
        for path in find_records([data / "adfecgdb", *data.glob("labour")]).values()
        for found in monitored(ReplayAdc(path), FetalComplex)
    ]
    rows = []
    for name, digits in (("t_qrs", 2), ("pr_ms", 0), ("qrs_ms", 0), ("qt_ms", 0)):
        values = [value for found in complexes if (value := getattr(found, name)) is not None]
        quartiles = np.quantile(values, [0.25, 0.5, 0.75]).tolist() if values else [None] * 3
        rows.append([name, f"{len(values)} of {len(complexes)}", *(figure(q, digits) for q in quartiles)])
    classes = [str(found.st_class) for found in complexes]
    note = "ST class: " + ", ".join(f"{name} {classes.count(name)}" for name in sorted(set(classes)))
    return Table(
        "Real labour recordings", ["Measure", "Given", "Lower quartile", "Median", "Upper"], rows, note
    )


def cost() -> Table:
    seconds, simulation, ring = 120, Simulation(leads=8, rate_hz=RATE_HZ), Ring(65536)
    signals = simulation.signals(seconds + 2)
    ring.append((signals.fetal_uv + signals.noise_uv) / UNIT_UV)
    beats_s, times_s = simulation.truth(seconds).fetal_s.tolist(), []
    for _ in range(20):
        complexes, contractions = ComplexTracker(ring, 8, UNIT_UV), ContractionTracker(ring, 8, UNIT_UV)
        start_s = time.process_time()
        for time_s in beats_s:
            complexes.add(time_s, 255)
        middle_s = time.process_time()
        for second in range(1, seconds + 1):
            contractions.advance(second, 255)
        times_s.append((middle_s - start_s, time.process_time() - middle_s))
    row = [f"{1e6 * best_s / seconds:.0f}" for best_s in np.min(times_s, axis=0)]
    return Table("Microseconds per second of 8 leads", ["Complexes", "Contractions"], [row])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["st", "noise", "labour", "tpehgt", "real", "cost"])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    data = os.environ.get("FETALPATCH_DATA")
    for part in arguments.parts:
        if simulated := {"st": st, "noise": noise, "labour": labour}.get(part):
            print(simulated(arguments.seeds).text(), end="\n\n")
        elif part == "cost":
            print(cost().text(), end="\n\n")
        elif part not in ("tpehgt", "real"):
            parser.error(f"there is no part called {part}")
        elif data:
            print((tpehgt if part == "tpehgt" else real)(Path(data)).text(), end="\n\n")
        else:
            print(f"{part}: skipped, since FETALPATCH_DATA is not set\n")


if __name__ == "__main__":
    main()
