"""A bare arm64 Debian, with no Python, no compiler and no apt, in a folder."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from hil.arm.target import Target, run_tool

PACKAGES = (
    *("base-passwd", "bash", "coreutils", "dash", "diffutils", "dpkg", "findutils", "grep", "libc-bin"),
    *(
        "libexpat1",
        "libffi8",
        "libsqlite3-0",
        "libstdc++6",
        "login",
        "passwd",
        "sed",
        "systemd",
        "util-linux",
    ),
)


def lay_out_system(root: Path, more_packages: tuple[str, ...], suite: str | None) -> None:
    """The packages are unpacked and entered as installed. Their own scripts would take minutes under qemu."""
    for name in ("bin", "lib", "sbin"):
        (root / "usr" / name).mkdir(parents=True)
        (root / name).symlink_to(f"usr/{name}")
    for name in ("dev", "proc", "root", "run", "sys", "tmp", "var/lib/dpkg/info", "var/log", "var/tmp"):
        (root / name).mkdir(parents=True)
    entries = []
    with tempfile.TemporaryDirectory(dir=root.parent) as scratch:
        for deb in Target("arm64").download(Path(scratch), *PACKAGES, *more_packages, suite=suite):
            unpack = 'dpkg-deb --fsys-tarfile "$0" | tar --extract --keep-directory-symlink --directory "$1"'
            run_tool("sh", "-c", unpack, deb, root)
            fields = subprocess.check_output(["dpkg-deb", "--field", deb], text=True)
            entries.append(f"{fields}Status: install ok installed\n")
            (root / f"var/lib/dpkg/info/{deb.name.partition('_')[0]}.list").write_text("/.\n")
    (root / "var/lib/dpkg/status").write_text("\n".join(entries))
    for name in ("passwd", "group"):
        shutil.copy(root / f"usr/share/base-passwd/{name}.master", root / "etc" / name)
    (root / "etc/machine-id").write_text(f"{1:032x}\n")
