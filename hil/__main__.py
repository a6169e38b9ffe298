"""Run the scenarios on a bench."""

import argparse
import os
import signal
import subprocess
import sys
from pathlib import Path

from hil.arm.target import Target
from hil.bench import load_bench
from hil.broken import CAUGHT_BY
from hil.results import Outcome, read_outcomes, write_page
from host_tools.errors import Failure, InputError, exit_status

SCENARIOS = Path(__file__).parent / "scenarios"
SIMULATED_WORKERS = 3  # the scenarios spend much of their time waiting


def run(arguments: argparse.Namespace) -> int:
    bench = load_bench(arguments.bench)
    if bench.arm:
        Target(bench.arm).prepare()
    out = arguments.out or Path("build/hil") / (
        "soak" if arguments.soak_hours else Path(arguments.bench).stem
    )
    out.mkdir(parents=True, exist_ok=True)
    junit, page = out / "junit.xml", out / "index.html"
    partial = junit.with_suffix(".partial")
    partial.unlink(missing_ok=True)
    chosen = "soak" if arguments.soak_hours else f"not soak and ({arguments.k or 'test'})"
    if arguments.must_fail:
        chosen = " or ".join(CAUGHT_BY)
    command = [sys.executable, "-m", "pytest", str(SCENARIOS), "-k", chosen, "-qra", "-pno:cacheprovider"]
    command += [f"--bench={arguments.bench}", f"--soak-hours={arguments.soak_hours}"]
    command += [f"--junitxml={partial}", "-ojunit_family=xunit1", "--tb=short"]
    if bench.simulated and not arguments.soak_hours:
        command += ["-n", str(SIMULATED_WORKERS), "--dist", "worksteal"]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    status = subprocess.run(command, env=environment, capture_output=arguments.must_fail).returncode
    if not partial.exists():
        raise Failure("pytest did not run. Install the extra `dev`.")
    if not (outcomes := read_outcomes(partial)) and arguments.k:
        partial.unlink()
        raise InputError(f"no scenario matches -k {arguments.k!r}. Names have underscores, as in clean_stop.")
    partial.replace(junit)
    write_page(outcomes, bench.name, bench.simulated, page)
    print(f"Results: {page} and {junit}")
    return _check_caught(outcomes) if arguments.must_fail else status


def _check_caught(outcomes: list[Outcome]) -> int:
    reasons = {outcome.name: outcome.reason for outcome in outcomes if outcome.verdict == "failed"}
    if missed := [name for name, words in CAUGHT_BY.items() if words not in reasons.get(name, "")]:
        raise Failure(f"These did not catch the broken device: {', '.join(missed)}")
    for name in CAUGHT_BY:
        print(f"caught by {name}: {reasons[name].splitlines()[0][:100]}")
    print(f"As it should, the bench caught all {len(CAUGHT_BY)} faults of the broken device.")
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m hil", description=__doc__, epilog="Example: python -m hil local -k mains"
    )
    parser.add_argument("bench", nargs="?", default="local", help="a TOML file, or local, arm64 or broken")
    parser.add_argument("--out", type=Path, metavar="DIR", help="for junit.xml and index.html")
    parser.add_argument("-k", metavar="WORDS", help="only the scenarios whose names match, as in pytest")
    parser.add_argument("--soak-hours", type=float, default=0, metavar="H", help="run the soak instead")
    parser.add_argument(
        "--must-fail", action="store_true", help="succeed only if hil.broken's faults are caught"
    )
    try:
        return run(parser.parse_args())
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except (InputError, Failure) as error:
        print(f"error: {error}", file=sys.stderr)
        return exit_status(error)


if __name__ == "__main__":
    sys.exit(main())
