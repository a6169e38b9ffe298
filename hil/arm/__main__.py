"""Cross-build the wheel or the bundle, or check them under qemu.

Example: python -m hil.arm identity arm64 a01.hea
"""

import argparse
import os
import sys
from pathlib import Path

from hal.adc import SourceError
from hil.arm.bundle import build_bundle
from hil.arm.identity import check_identity
from hil.arm.target import ARCHITECTURES, PROJECT, Target
from host_tools.errors import Failure, InputError, exit_status

# One that is clean, one with missing samples, and a long one from labour.
DEFAULT_RECORDS = ("challenge-2013/a04.hea", "challenge-2013/a02.hea", "adfecgdb/r01.edf")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m hil.arm", description=__doc__)
    parser.add_argument("action", choices=("wheel", "bundle", "identity"))
    parser.add_argument("architecture", choices=list(ARCHITECTURES))
    parser.add_argument("records", nargs="*", type=Path, help="by default, three from FETALPATCH_DATA")
    arguments = parser.parse_args()
    if arguments.action == "bundle" and arguments.architecture != "arm64":
        parser.error("the bundle is for arm64")
    data = os.environ.get("FETALPATCH_DATA")
    records = arguments.records or [
        path for name in DEFAULT_RECORDS if data and (path := Path(data, name)).exists()
    ]
    try:
        target = Target(arguments.architecture)
        wheel = target.prepare()
        print(build_bundle(target, PROJECT / "dist") if arguments.action == "bundle" else wheel)
        if arguments.action == "identity":
            check_identity(target, records)
    except (Failure, InputError, SourceError) as error:
        print(f"error: {error}", file=sys.stderr)
        return exit_status(error)
    return 0


if __name__ == "__main__":
    sys.exit(main())
