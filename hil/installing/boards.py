"""Two ways to run that system. Each gives a root shell, and can lose its power."""

import os
import queue
import re
import shutil
import subprocess
import threading
from pathlib import Path
from typing import ClassVar

from hil.arm.target import run_tool
from host_tools.errors import Failure

HERE = Path(__file__).parent
PATIENCE_S = 900
STATUS_LINE = re.compile(r"ended with (\d+)$")
SEARCH_PATH = "/usr/local/bin:/usr/sbin:/usr/bin"


class Board:
    """A radio that the board offers on its loopback, at `radio_port`, is at that port on ours too."""

    packages: ClassVar[tuple[str, ...]] = ()
    needs: ClassVar[dict[str, str]] = {}  # programs on this machine, and their Debian packages

    def __init__(self, root: Path, radio_port: int) -> None:
        self._root, self._radio_port = root, radio_port
        self._process: subprocess.Popen[str] | None = None

    def boot(self) -> None:
        raise NotImplementedError

    def attempt(self, command: str) -> tuple[int, str]:
        """The exit status and the output of a line of shell."""
        if not self._process or self._process.poll() is not None:
            return 1, "The board is off."
        self._say(f"( {command} ) </dev/null 2>&1; echo ended with $?")
        output = ""
        while not (ended := STATUS_LINE.search(line := self._hear(output))):
            output += f"{line}\n"
        return int(ended[1]), (output + line[: ended.start()]).strip()

    def run(self, command: str) -> str:
        status, output = self.attempt(command)
        if status:
            raise Failure(f"On the board, `{command}` ended with {status}:\n{output}")
        return output

    def cut_power(self) -> None:
        if self._process:
            self._process.kill()
            self._reader.join()  # its output ends when the last of its processes has
            self._process.wait()
            self._process = None

    def _start(self, *command: str | Path) -> int:
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
        )
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._listen, daemon=True)
        self._reader.start()
        self._await_shell()
        return self._process.pid

    def _await_shell(self) -> None:
        output = ""
        while not (line := self._hear(output)).endswith("shell is ready"):
            output += f"{line}\n"

    def _listen(self) -> None:
        assert self._process and self._process.stdout
        for line in self._process.stdout:
            self._lines.put(line.rstrip())
        self._lines.put(None)

    def _say(self, line: str) -> None:
        assert self._process and self._process.stdin
        print(line, file=self._process.stdin, flush=True)

    def _hear(self, so_far: str) -> str:
        try:
            line = self._lines.get(timeout=PATIENCE_S)
        except queue.Empty:
            line = None
        if line is None:
            raise Failure(f"The board has stopped answering. Its last words:\n{so_far[-3000:]}")
        return line


class Container(Board):
    """qemu-user, in namespaces of its own. A script stands in for systemd, and a power cut loses no write."""

    needs: ClassVar = {"qemu-aarch64-static": "qemu-user-static"}

    def __init__(self, root: Path, radio_port: int) -> None:
        super().__init__(root, radio_port)
        (root / "usr/local/bin").mkdir(parents=True, exist_ok=True)
        Path(shutil.copy(HERE / "systemctl.sh", root / "usr/local/bin/systemctl")).chmod(0o755)

    def boot(self) -> None:
        # Only a process outside the new user namespace can give it more users than one.
        enter = 'echo shell is ready; read _; exec unshare --mount --pid --kill-child sh "$0" "$1"'
        pid = self._start("unshare", "--user", "sh", "-c", enter, HERE / "container.sh", self._root)
        for name in ("uid_map", "gid_map"):
            Path(f"/proc/{pid}/{name}").write_text("0 0 65536")
        self._say("")
        self._await_shell()
        self.run("systemctl boot")


class Machine(Board):
    """qemu-system, with 512 MB. Linux, systemd and ext4 are real, and a power cut loses unflushed writes."""

    packages = ("linux-image-cloud-arm64", "iproute2", "kmod", "mount", "socat", "udev")
    needs: ClassVar = {"qemu-system-aarch64": "qemu-system-arm", "mke2fs": "e2fsprogs"}

    def __init__(self, root: Path, radio_port: int) -> None:
        super().__init__(root, radio_port)
        self._disk = root.with_name("card.img")
        shell = f"stty -echo; echo shell is ready; exec env -i PATH={SEARCH_PATH} PS1= sh +m"
        (root / "etc/systemd/system/shell.service").write_text(
            f"[Service]\nExecStart=/bin/sh -c '{shell}'\nStandardInput=tty\nTTYPath=/dev/ttyAMA0\n"
        )
        run_tool("mke2fs", "-q", "-t", "ext4", "-d", root, self._disk, "3G")

    def boot(self) -> None:
        options = "root=/dev/nvme0n1 rootwait rw quiet net.ifnames=0 init=/lib/systemd/systemd"
        options += f" systemd.unit=multi-user.target systemd.default_timeout_start_sec={PATIENCE_S}"
        options += " systemd.wants=shell.service systemd.getty_auto=0 systemd.mask=getty.target"
        self._start(
            *("qemu-system-aarch64", "-machine", "virt", "-cpu", "cortex-a53", "-m", "512"),
            *("-display", "none", "-monitor", "none", "-serial", "stdio"),
            *("-kernel", next(self._root.glob("boot/vmlinuz-*")), "-append", options),
            *("-drive", f"file={self._disk},format=raw,if=none,id=card,cache=unsafe"),
            *("-device", "nvme,drive=card,serial=card", "-device", "virtio-net-pci,netdev=air,romfile="),
            *("-netdev", f"user,id=air,restrict=on,hostfwd=tcp:127.0.0.1:{self._radio_port}-:7000"),
        )
        self.run(
            "(modprobe virtio_pci || depmod) && modprobe -a virtio_pci virtio_net &&"
            " ip address add 10.0.2.15/24 dev eth0 && ip link set eth0 up &&"
            f" systemd-run socat TCP-LISTEN:7000,fork,reuseaddr TCP:127.0.0.1:{self._radio_port}"
        )


def require(kind: type[Board]) -> None:
    if missing := [package for program, package in kind.needs.items() if not shutil.which(program)]:
        raise Failure(f"This needs `apt-get install {' '.join(missing)}`.")
    if os.geteuid():
        raise Failure("This needs root, so that the board can have several users. Use sudo.")
