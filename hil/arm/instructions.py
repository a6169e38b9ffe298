"""Counts the instructions that a Python script runs under qemu, by the function that they are in."""

import os
import re
import subprocess
from bisect import bisect_right
from collections import Counter
from functools import cache
from pathlib import Path

from hil.arm.target import Target
from host_tools.errors import Failure

PRINT_MAPS = "\nprint(open('/proc/self/maps').read(), flush=True)"
FILE_START = re.compile(r"^(\w+)-\w+ \S+ 0+ \S+ \d+ +(/.+)$", re.MULTILINE)
BLOCK = re.compile(r"^ran (\w+) (\d+)$", re.MULTILINE)


class InstructionCounter:
    def __init__(self, target: Target) -> None:
        target.prepare()
        plugin = target.folder / "count_instructions.so"
        source = Path(__file__).with_name("count_instructions.c")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", plugin], check=True)
        self._python, self._site = target.python_with("-plugin", str(plugin)), target.site

    def run(self, script: str, *arguments: str) -> tuple[Counter[str], str]:
        """The counts, and the first line that the script printed. Other projects' code counts by file."""
        command = [*self._python, "-P", "-c", script + PRINT_MAPS, *arguments]
        environment = {**os.environ, "PYTHONHASHSEED": "0"}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode or not (blocks := BLOCK.findall(done.stdout)):
            raise Failure(f"qemu did not count; the plugin is for version 7.2.\n{done.stderr[-1000:]}")
        files = [(int(start, 16), path) for start, path in FILE_START.findall(done.stdout)]
        counts = Counter[str]()
        for address, instructions in blocks:
            offset, path = _within(files, int(address, 16))
            counts[self._place(path, offset)] += int(instructions)
        return counts, done.stdout.partition("\n")[0]

    def _place(self, path: str, offset: int) -> str:
        name = path.rpartition("/")[2].partition(".")[0]
        return f"{name}: {_within(_functions(path), offset)[1]}" if path.startswith(str(self._site)) else name


def _within(regions: list[tuple[int, str]], address: int) -> tuple[int, str]:
    """The offset into the last region that starts at or before the address, and its name."""
    start, name = regions[max(bisect_right(regions, address, key=lambda region: region[0]) - 1, 0)]
    return address - start, name


@cache
def _functions(library: str) -> list[tuple[int, str]]:
    listing = subprocess.run(["nm", "-n", library], capture_output=True, text=True, check=True).stdout
    symbols = re.findall(r"^(\w+) [tT] ([^$\s]+)$", listing, re.MULTILINE)
    return [(int(start, 16), re.sub(r"^__pyx_[a-z]+_(\d+[a-zA-Z]+_)+", "", name)) for start, name in symbols]
