"""Fixed-point signal processing. No I/O.

Importing this picks the build of the hot loops. Both give the same bits; FETALPATCH_AVX2=0 forces
the plain one. On arm64 the plain build already uses NEON.
"""

import os
import sys
from contextlib import suppress
from importlib import import_module

from kernels.processor import has_avx2

if has_avx2() and os.environ.get("FETALPATCH_AVX2") != "0":
    with suppress(ModuleNotFoundError):  # a Mac's universal2 build has only the plain one
        sys.modules["kernels.lanes"] = import_module("kernels.lanes_avx2")
