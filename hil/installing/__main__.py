"""Install, upgrade and roll back the bundle in dist/ on an arm64 system under qemu. It needs root."""

import argparse
import socket
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from hil.arm.target import PROJECT, Target
from hil.installing.boards import Container, Machine, require
from hil.installing.proof import Proof, put_bundles
from hil.installing.system import lay_out_system
from host_tools.errors import Failure


def prove(kind: type[Container | Machine], suite: str | None) -> None:
    require(kind)
    if not (bundle := next(PROJECT.glob("dist/fetalpatch-edge_*_arm64.deb"), None)):
        raise Failure("There is no bundle. Run `make bundle`.")
    with socket.create_server(("127.0.0.1", 0)) as server:
        radio_port = server.getsockname()[1]
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(dir=Target("arm64").folder)))
        lay_out_system(folder / "root", kind.packages, suite)
        put_bundles(bundle, folder / "root")
        board = kind(folder / "root", radio_port)
        cleanup.callback(board.cut_power)
        Proof(board, folder, radio_port, cleanup).run()
    print(f"{bundle.name}, of {bundle.stat().st_size / 2**20:.1f} MiB, has passed.")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m hil.installing", description=__doc__)
    parser.add_argument("--machine", action="store_true", help="boot a real kernel and systemd; it is slower")
    parser.add_argument("--suite", help="the Debian release, such as trixie (default: this machine's)")
    arguments = parser.parse_args()
    try:
        prove(Machine if arguments.machine else Container, arguments.suite)
    except Failure as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
