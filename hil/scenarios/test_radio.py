import socket
import sys
import time
from importlib.util import find_spec

import pytest

from hil.known_signal import KnownSignal, host_run
from hil.rig import Rig

PASSKEY = "246810"
MAX_RECOVERY_S = 30


def test_collector_killed_on_ble(rig: Rig) -> None:
    """BlueZ keeps a dead collector's connection. The patch must drop it, so that the next one finds it."""
    if not rig.bench.simulated or rig.bench.arm or not find_spec("bumble"):
        pytest.skip("the virtual radio needs bumble, and both ends on this machine")
    with socket.create_server(("127.0.0.1", 0)) as server:
        adapter = f"virtual:{server.getsockname()[1]}"
    collect = [sys.executable, "-P", "-m", "host_tools", "collect", "--quiet", "--db", str(rig.database)]
    collect += ["--ble", "bench", "--ble-adapter", adapter, "--ble-keys", str(rig.folder / "keys")]
    signal = KnownSignal(60)
    rig.tolerated = {"damaged_frames", "damaged_commands"}
    rig.begin(
        config=f'name = "bench"\nble = {{enabled = true, adapter = "{adapter}", passkey = "{PASSKEY}"}}'
    )
    first = rig.start_on_host("first collector", [*collect, "--passkey", PASSKEY])
    rig.injector.play(signal.blocks[signal.between(0, 30)])
    rig.wait_until_stored(20)
    first.kill()
    killed_s = time.monotonic()
    rig.collector = rig.start_on_host("collector", collect)
    rig.injector.play(signal.blocks[signal.between(30)])
    rig.wait_until_stored(50)
    rig.figures["recovery, s"] = round(time.monotonic() - killed_s, 1)
    rig.finish()
    rig.assert_same_as(host_run(signal.blocks))
    assert rig.figures["recovery, s"] < MAX_RECOVERY_S
