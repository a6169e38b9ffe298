"""Shows that ARM gives the same events as this machine, to the last bit."""

import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np

from hal.adc import FULL_SCALE_COUNTS, MISSING_COUNTS, Adc
from hal.recordings import ReplayAdc
from hal.simulator import SimulatedAdc, Simulation
from hil.arm.target import Target
from host_tools.errors import Failure

# Between them: every native rate, one to eight leads, and the monitor's rarer paths.
SIMULATIONS = (
    ("labour", 8, 1000, 100),
    ("mains", 3, 2000, 30),
    ("lead-off", 4, 500, 60),
    ("no-fetus", 1, 250, 40),
    ("faint-fall", 4, 500, 90),
    ("fetal-bigeminy", 4, 500, 45),
)


def check_identity(target: Target, records: Sequence[Path]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        files = [str(path) for path in _save_inputs(Path(scratch), records)]
        here, there = (
            subprocess.run(
                [*python, "-P", "-m", "hil.arm.transcript", *files],
                stdout=subprocess.PIPE,
                text=True,
                check=True,
            ).stdout.splitlines()
            for python in ([sys.executable], target.python)
        )
    for ours, theirs in zip_longest(here, there):
        if ours != theirs:
            raise Failure(f"{target.name} differs.\n{platform.machine()}: {ours}\n{target.name}: {theirs}")
    for name in (Path(file).stem for file in files):
        lines = [line for line in here if line.startswith(f"{name} ")]
        beats = sum(" Beat(" in line for line in lines)
        print(f"{name}: {len(lines)} events, {beats} of them beats, are bit-identical on {target.name}")
    if not any(" Beat(" in line for line in here):
        raise Failure("There were no beats to compare.")
    if not records:
        print("Skipped: real recordings. Name some, or set FETALPATCH_DATA.")


def _save_inputs(folder: Path, records: Sequence[Path]) -> Iterator[Path]:
    for index, record in enumerate(records, 1):
        yield _save(ReplayAdc(record), folder / f"record-{index}-{record.stem.replace(' ', '_')}.npz")
    for scenario, leads, rate_hz, seconds in SIMULATIONS:
        yield _save(
            SimulatedAdc(Simulation(scenario, leads=leads, rate_hz=rate_hz), seconds),
            folder / f"{scenario}.npz",
        )
    wild = np.random.default_rng(0).integers(-FULL_SCALE_COUNTS, FULL_SCALE_COUNTS, (20_000, 8), np.int32)
    np.savez(folder / "full-scale.npz", samples=wild, rate_hz=1000, microvolts_per_count=0.05)
    yield folder / "full-scale.npz"


def _save(adc: Adc, path: Path) -> Path:
    info, pieces = adc.start(), []
    while block := adc.read():
        pieces += [
            np.full((block.lost_before, len(info.lead_names)), MISSING_COUNTS, np.int32),
            block.samples,
        ]
    np.savez(
        path, samples=np.vstack(pieces), rate_hz=info.rate_hz, microvolts_per_count=info.microvolts_per_count
    )
    return path
