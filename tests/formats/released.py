"""An earlier release's own code, taken from the repository's history."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def unpack(release, folder, *more):
    archive = ["git", "-C", Path(__file__).parents[2], "archive", release, "edge", "hal", "host_tools", *more]
    packed = subprocess.run(archive, capture_output=True) if shutil.which("git") else None
    if not packed or packed.returncode:
        pytest.skip("needs the repository's history")
    subprocess.run(["tar", "-x"], input=packed.stdout, cwd=folder, check=True)


def run_in(folder, script, data=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, input=data, cwd=folder, env=environment, capture_output=True)
