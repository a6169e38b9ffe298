"""What the whole service costs: processor time in real time, and memory over a day at full speed.

    python benchmarks/service.py [--seconds 60] [--hours 24] [--link serial|ble]

The service runs as its own process on 8 leads at 1 kHz, with a journal on disk, fed over the bridge's
protocol, while a real collector acknowledges. Exits 1 where a figure misses its target.
"""

import argparse
import socket
import sys
import tempfile
import time
from contextlib import ExitStack
from itertools import cycle, islice
from pathlib import Path

from hil.bench import Bench
from hil.known_signal import BLOCKS_PER_S, KnownSignal, stamped
from hil.processes import Process
from hil.rig import Rig

LEADS = 8
WARM_UP_S = 120
MAX_CORE_PERCENT = 1.0
MAX_MIB = {"serial": 40, "ble": 65}
MAX_GROWTH_MIB = 1.0


def start(rig: Rig, link: str, cleanup: ExitStack) -> None:
    if link == "serial":
        rig.start_collector()
        rig.begin(LEADS, "stamps")
        return
    with socket.create_server(("127.0.0.1", 0)) as server:
        adapter = f"virtual:{server.getsockname()[1]}"
    rig.begin(
        LEADS,
        "stamps",
        f'name = "bench"\nble = {{enabled = true, adapter = "{adapter}", passkey = "246810"}}',
    )
    options = [
        "--ble",
        "bench",
        "--ble-adapter",
        adapter,
        "--passkey",
        "246810",
        "--ble-keys",
        str(rig.folder / "keys"),
    ]
    rig.collector = Process(
        [sys.executable, "-m", "host_tools", "collect", "--db", str(rig.database), *options]
    )
    cleanup.callback(rig.collector.kill)


def scheduled(pid: int) -> tuple[float, int]:
    """Seconds on a processor and wake-ups, over all threads."""
    rows = [path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(row[0]) for row in rows) / 1e9, sum(int(row[2]) for row in rows)


def measure(link: str, seconds: int, hours: int) -> bool:
    blocks = stamped(cycle(KnownSignal(600, "labour", LEADS).blocks), clock_error=0.01)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        rig = Rig(Bench("benchmark"), Path(folder), cleanup)
        start(rig, link, cleanup)
        rig.injector.play(islice(blocks, WARM_UP_S * BLOCKS_PER_S))
        rig.wait_until_stored(WARM_UP_S - 10)

        before, began_s = scheduled(rig.patch.popen.pid), time.monotonic()
        rig.injector.play(islice(blocks, seconds * BLOCKS_PER_S), speed=1)
        after, elapsed_s = scheduled(rig.patch.popen.pid), time.monotonic() - began_s
        percent, wakeups = 100 * (after[0] - before[0]) / elapsed_s, (after[1] - before[1]) / elapsed_s
        target = f" (target {MAX_CORE_PERCENT:g})" if link == "serial" else " (with the virtual radio itself)"
        print(f"{link}: {percent:.2f} % of a core in real time{target}, {wakeups:.0f} wake-ups a second")
        print(f"{link}: {rig.device.resident_mib():.1f} MiB resident in real time", flush=True)

        resident_mib = [rig.device.resident_mib()]
        for _ in range(hours):
            rig.injector.play(islice(blocks, 3600 * BLOCKS_PER_S))
            resident_mib.append(rig.device.resident_mib())
        rig.finish()
    settled_mib = resident_mib[1:] or resident_mib
    print(
        f"{link}: {settled_mib[0]:.1f} MiB after the first hour, {settled_mib[-1]:.1f} after {hours}, "
        f"at most {max(resident_mib):.1f} (target {MAX_MIB[link]})"
    )
    flat = settled_mib[-1] - settled_mib[0] <= MAX_GROWTH_MIB
    return flat and max(resident_mib) <= MAX_MIB[link] and (link != "serial" or percent <= MAX_CORE_PERCENT)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=int, default=60, help="in real time")
    parser.add_argument("--hours", type=int, default=24, help="at full speed")
    parser.add_argument("--link", choices=list(MAX_MIB))
    arguments = parser.parse_args()
    links = [arguments.link] if arguments.link else list(MAX_MIB)
    held = [measure(link, arguments.seconds, arguments.hours) for link in links]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
