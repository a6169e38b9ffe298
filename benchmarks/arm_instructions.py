"""Instructions that `Monitor` runs on arm64 for each second of signal, counted under qemu.

    python benchmarks/arm_instructions.py

1, 4 and 8 leads at 1 kHz in blocks of 250 ms, locked on a fetus and searching in noise. Each figure is the
difference between a long run and a short one, so start-up is left out. Instructions are not cycles.
Exits 1 if 8 locked leads miss their target.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import hil.arm
from hal.simulator import Simulation, to_counts
from hil.arm.target import Target
from host_tools.errors import Failure

SHORT_S, LONG_S = 30, 90
TARGET_MILLIONS = 6.0
SCENARIOS = {"locked": "normal", "searching": "noise"}
WORK = """
import sys
import numpy as np
from edge.events import Status
from edge.monitor import Monitor

samples = np.load(sys.argv[1])
monitor, states = Monitor(1000, samples.shape[1]), []
for start in range(0, 1000 * int(sys.argv[2]), 250):
    states += [event.state for event in monitor.push(samples[start : start + 250]) if type(event) is Status]
print(states[20:].count("tracking") / len(states[20:]))
"""


def count(python: list[str], samples: Path, seconds: int) -> tuple[int, float]:
    """The instructions, and the share of the time for which the monitor tracked a fetus."""
    command = [*python, "-P", "-c", WORK, str(samples), str(seconds)]
    done = subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": "0"}, capture_output=True, text=True)
    if done.returncode or not (found := re.search(r"instructions (\d+)", done.stderr)):
        raise Failure(f"qemu did not count; the plugin is written for version 7.2.\n{done.stderr[-1000:]}")
    return int(found[1]), float(done.stdout)


def main() -> int:
    target, millions = Target("arm64"), {}
    target.prepare()
    with tempfile.TemporaryDirectory() as scratch:
        plugin, samples = Path(scratch) / "count.so", Path(scratch) / "samples.npy"
        source = Path(hil.arm.__file__).with_name("count_instructions.c")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", plugin], check=True)
        python = target.python_with("-plugin", str(plugin))
        print("leads  state      million instructions per second of signal  time tracking")
        for leads in (1, 4, 8):
            for state, scenario in SCENARIOS.items():
                np.save(samples, to_counts(Simulation(scenario, leads=leads).signals(LONG_S)))
                (short, _), (long, tracking) = (
                    count(python, samples, seconds) for seconds in (SHORT_S, LONG_S)
                )
                millions[leads, state] = (long - short) / (LONG_S - SHORT_S) / 1e6
                print(f"{leads:5}  {state:9}  {millions[leads, state]:41.2f}  {tracking:13.0%}", flush=True)
    print(f"target for 8 leads, locked: {TARGET_MILLIONS:g}")
    return int(millions[8, "locked"] > TARGET_MILLIONS)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Failure as error:
        sys.exit(f"error: {error}")
