"""Checks in the disassembly that every hot loop uses AVX2 on x86-64 and NEON on arm64.

    python -m benchmarks.vectorised

The arm64 half cross-builds the wheel first (docs/bench.md). Exits 1 if a loop has no vector arithmetic.
"""

import re
import subprocess
import sys
from pathlib import Path

from hil.arm.target import PROJECT, Target
from host_tools.errors import Failure

# Arithmetic on whole registers of integer lanes. Moves and clears do not count.
AVX2 = re.compile(r"\tvp(add|sub|mul|madd|min|max)\w* .*%ymm")
NEON = re.compile(r"\t(add|sub|mul|mla|[su](addw|addl|mull|mlal|min|max))2?\tv\d+\.(2d|4s|8h)")


def vector_instructions(objdump: str, library: Path, vector: re.Pattern[str]) -> dict[str, int]:
    listing = subprocess.check_output([objdump, "--disassemble", "--no-show-raw-insn", library], text=True)
    functions = re.findall(r"<__pyx_f_7kernels_\d+lanes_(?:avx2_)?(\w+)>:\n(.*?)\n\n", listing, re.DOTALL)
    return {name: len(vector.findall(body)) for name, body in functions}


def main() -> int:
    arm = Target("arm64")
    arm.prepare()
    builds = (
        vector_instructions("objdump", next(PROJECT.glob("kernels/lanes_avx2.*.so")), AVX2),
        vector_instructions("aarch64-linux-gnu-objdump", next(arm.site.glob("kernels/lanes.*.so")), NEON),
    )
    loops = re.findall(r"^cdef \w+ (\w+)\(", (PROJECT / "kernels/lanes.pxd").read_text(), re.MULTILINE)
    print(f"{'vector instructions':20} AVX2  NEON")
    for loop in loops:
        print(f"{loop:19}" + "".join(f"{build.get(loop, 0):6}" for build in builds))
    return int(not all(build.get(loop) for build in builds for loop in loops))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Failure as error:
        sys.exit(f"error: {error}")
