"""The command-line options that training and the benchmarks share."""

import argparse
from pathlib import Path


def _jobs(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it takes at least one")
    return int(text)


def share(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise argparse.ArgumentTypeError("a share is above 0, and at most 1")
    return float(text)


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of public recordings")
    parser.add_argument(
        "--weights", type=Path, metavar="DIR", help="use those that `python -m training --out DIR` wrote"
    )
    parser.add_argument("--jobs", type=_jobs, help="processes to use (default: one for each core)")
    return parser
