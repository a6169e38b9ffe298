"""An ARM Python with the project in it: a private Debian sysroot, a cross-built wheel, and qemu."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

from host_tools.errors import Failure, InputError

PROJECT = Path(__file__).resolve().parents[2]
PACKAGES = ("kernels", "hal", "edge", "host_tools", "hil")
GENERATED_C = "build/cython"
PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"
PIP_INSTALL = (sys.executable, "-m", "pip", "install", "--upgrade", "--no-deps")


class Architecture(NamedTuple):
    triplet: str
    machine: str
    qemu: tuple[str, ...]
    from_debian: tuple[str, ...]
    from_pypi: tuple[str, ...]


ARCHITECTURES = {
    "arm64": Architecture(
        "aarch64-linux-gnu",
        "aarch64",
        ("qemu-aarch64", "-cpu", "cortex-a53"),
        (),
        ("numpy", "msgpack", "cobs", "pyserial"),
    ),
    # PyPI has no numpy for this one.
    "armhf": Architecture("arm-linux-gnueabihf", "armv7l", ("qemu-arm",), ("python3-numpy",), ()),
}


class Target:
    def __init__(self, name: str) -> None:
        if name not in ARCHITECTURES:
            raise InputError(f"There is no architecture {name!r}. Use {' or '.join(ARCHITECTURES)}.")
        self.name, self._about = name, ARCHITECTURES[name]
        self.folder = Path(os.environ.get("FETALPATCH_ARM_DIR", PROJECT / "build/arm")).resolve() / name
        self.root, self._libraries, self.site = (self.folder / part for part in ("root", "libraries", "site"))

    @property
    def python(self) -> list[str]:
        return self.python_with()

    def python_with(self, *qemu_options: str) -> list[str]:
        libraries = self.root / "usr/lib" / self._about.triplet
        environment = {
            "PYTHONPATH": f"{self.site}:{self._libraries}",
            "LD_LIBRARY_PATH": f"{libraries}/blas:{libraries}/lapack",
            "OPENBLAS_NUM_THREADS": "1",
        }
        settings = [word for name, value in environment.items() for word in ("-E", f"{name}={value}")]
        qemu = [*self._about.qemu, *qemu_options, "-L", str(self.root), *settings]
        return [*qemu, str(self.root / "usr/bin" / PYTHON), "-s"]

    def prepare(self) -> Path:
        """Bring the wheel and its installed copy up to date with the source. Returns the wheel."""
        for tool in (f"{self._about.triplet}-gcc", self._about.qemu[0], "apt-get"):
            if not shutil.which(tool):
                wanted = f"qemu-user gcc-{self._about.triplet} libc6-dev-{self.name}-cross"
                raise Failure(f"{tool} is missing. On Debian 12: apt-get install {wanted}")
        if not self.root.exists():
            self._make_sysroot()
        source, stamp = self.folder / "source", self.folder / "built-from"
        digest = _mirror_source(source)
        if not stamp.exists() or stamp.read_text() != digest:
            stamp.unlink(missing_ok=True)
            self._build_wheel(source)
            stamp.write_text(digest)
        return next((self.folder / "dist").glob("*.whl"))

    def _make_sysroot(self) -> None:
        print(f"Fetching Debian's {PYTHON} for {self.name}", flush=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.folder) as name:
            scratch = Path(name)
            packages = (PYTHON, f"lib{PYTHON}-dev", "libstdc++6", *self._about.from_debian)
            for deb in self.download(scratch, *packages):
                run_tool("dpkg-deb", "-x", deb, scratch / "root")
            for link in (scratch / "root").rglob("*"):
                if link.is_symlink() and (target := link.readlink()).is_absolute():
                    link.unlink()
                    link.symlink_to(os.path.relpath(scratch / "root" / target.relative_to("/"), link.parent))
            if self._about.from_pypi:
                self.install_wheels(self._libraries, *self._about.from_pypi)
            (scratch / "root").rename(self.root)
        _compile_bytecode(self.root / "usr/lib" / PYTHON, self.root / "usr/lib/python3")

    def download(self, scratch: Path, *packages: str, suite: str | None = None) -> list[Path]:
        """With apt's state in `scratch`, so that the machine's own is untouched and root is not needed."""
        for folder in ("lists/partial", "cache/archives/partial"):
            (scratch / folder).mkdir(parents=True)
        (scratch / "status").touch()
        options = {
            "APT::Architecture": self.name,
            "APT::Architectures::": self.name,
            "APT::Architectures": self.name,
            "Dir::State::Lists": scratch / "lists",
            "Dir::State::status": scratch / "status",
            "Dir::Cache": scratch / "cache",
            "Debug::NoLocking": "1",
            "APT::Sandbox::User": "root",
        }
        if suite:
            ask = ["apt-get", "indextargets", "--format=$(REPO_URI)", "Label: Debian"]
            mirror = subprocess.check_output(ask, text=True).split()[0]
            (scratch / "sources.list").write_text(f"deb {mirror} {suite} main\n")
            options |= {"Dir::Etc::SourceList": scratch / "sources.list", "Dir::Etc::SourceParts": "-"}
        apt = ["apt-get", *(f"-o{name}={value}" for name, value in options.items())]
        run_tool(*apt, "update")
        run_tool(*apt, "--yes", "--download-only", "--no-install-recommends", "install", *packages)
        return sorted((scratch / "cache/archives").glob("*.deb"))

    def install_wheels(self, folder: Path, *requirements: str) -> None:
        """Only those named, and none that they depend on."""
        platforms = [f"--platform=manylinux{tag}_{self._about.machine}" for tag in ("_2_28", "2014")]
        run_tool(*PIP_INSTALL, "--only-binary=:all:", *platforms, f"--target={folder}", *requirements)

    def cross_compiler(self) -> dict[str, str]:
        """The environment in which setuptools builds for this target."""
        triplet, include = self._about.triplet, self.root / "usr/include"
        # The target's sysconfig gives the compiler's flags and the modules' suffix.
        settings = self.folder / "sysconfig"
        settings.mkdir(exist_ok=True)
        shutil.copy(self.root / f"usr/lib/{PYTHON}/_sysconfigdata__{triplet}.py", settings)
        return {
            "CC": f"{triplet}-gcc",
            "LDSHARED": f"{triplet}-gcc -shared",
            "CPPFLAGS": f"-I{include}/{PYTHON} -idirafter {include}",
            "PYTHONPATH": str(settings),
            "_PYTHON_SYSCONFIGDATA_NAME": f"_sysconfigdata__{triplet}",
            "_PYTHON_HOST_PLATFORM": f"linux-{self._about.machine}",
        }

    def _build_wheel(self, source: Path) -> None:
        print(f"Cross-building the {self.name} wheel", flush=True)
        for stale in (self.folder / "dist", self.site, *_stale_files(source)):
            shutil.rmtree(stale, ignore_errors=True) if stale.is_dir() else stale.unlink(missing_ok=True)
        build = ("-m", "build", "--wheel", "--no-isolation", "--skip-dependency-check")
        run_tool(sys.executable, *build, "--outdir", self.folder / "dist", source, **self.cross_compiler())
        with zipfile.ZipFile(next((self.folder / "dist").glob("*.whl"))) as wheel:
            wheel.extractall(self.site)
        _compile_bytecode(self.site)


def _mirror_source(copy: Path) -> str:
    """Copy the source with its dates, so that only what has changed is compiled again. Returns its digest."""
    files = [PROJECT / name for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE", "MANIFEST.in")]
    files += [path for package in PACKAGES for path in sorted((PROJECT / package).rglob("*"))]
    digest, setup = hashlib.sha256(), copy / "setup.py"
    if setup.exists() and setup.read_bytes() != (PROJECT / "setup.py").read_bytes():
        shutil.rmtree(copy)  # the compiler's flags may have changed
    if (PROJECT / GENERATED_C).is_dir() and not copy.exists():
        shutil.copytree(PROJECT / GENERATED_C, copy / GENERATED_C)  # the same for every processor
    for package in PACKAGES:
        shutil.rmtree(copy / package, ignore_errors=True)
    for path in files:
        if path.is_file() and path.suffix not in (".so", ".pyc"):
            relative = path.relative_to(PROJECT)
            (copy / relative).parent.mkdir(parents=True, exist_ok=True)
            digest.update(bytes(relative) + Path(shutil.copy2(path, copy / relative)).read_bytes())
    return digest.hexdigest()


def _stale_files(source: Path) -> list[Path]:
    """setuptools would put in the wheel whatever an earlier build left, even if its source has gone."""
    return [
        path
        for built in source.glob("build/lib*")
        for path in built.rglob("*.*")
        if path.suffix != ".so"
        or not (source / path.relative_to(built).with_suffix("").with_suffix(".pyx")).exists()
    ]


def _compile_bytecode(*folders: Path) -> None:
    """It more than halves the start-up under qemu. Files that do not compile are of no concern."""
    subprocess.run(
        [sys.executable, "-m", "compileall", "-qq", "-x", "/tests?/", *folders], capture_output=True
    )


def run_tool(*command: str | Path, **environment: str) -> None:
    done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True, text=True)
    if done.returncode:
        raise Failure(f"{' '.join(map(str, command[:4]))} failed:\n{(done.stdout + done.stderr)[-3000:]}")
