"""Compiles every .pyx in the project; the metadata is in pyproject.toml."""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGES = ("kernels", "hal", "host_tools")
# Fused multiply-adds round differently, which would break bit-identical output across processors.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
# GCC would otherwise unroll each loop over 8 lanes before it tries to make a vector of it.
FLAGS += ["--param=max-completely-peel-times=4"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
}

extensions = []
for path in sorted(path for package in PACKAGES for path in Path(package).rglob("*.pyx")):
    avx2 = path.stem.endswith("_avx2")
    if not avx2 or sysconfig.get_platform().endswith("x86_64"):
        name = ".".join(path.with_suffix("").parts)
        extensions.append(Extension(name, [str(path)], extra_compile_args=FLAGS + ["-mavx2"] * avx2))

setup(
    ext_modules=cythonize(extensions, build_dir="build/cython", compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
