import json
import sys
import threading
import time

from edge.events import Status
from hil.known_signal import BLOCKS_PER_S, KnownSignal
from hil.processes import Process
from hil.rig import Rig

RAW = 'raw.folder = "raw"'
MAX_ADDED_DELAY_S = 1.0


def start_fetch(rig: Rig, *options: str) -> Process:
    command = [sys.executable, "-P", "-m", "host_tools", "fetch", "--db", str(rig.database), "--json"]
    return rig.start_on_host("fetch", [*command, "--out", str(rig.folder / "fetched"), *options])


def test_fetch_beside_live_data(rig: Rig) -> None:
    """At 115,200 baud a killed fetch goes on where it was, frees what it has, and holds no live second up."""
    blocks = KnownSignal(120).blocks
    rig.tolerated = {"damaged_frames"}
    rig.start_collector()
    rig.begin(config=RAW)
    rig.injector.play(blocks[: 20 * BLOCKS_PER_S])
    rig.injector.end()
    assert rig.patch.wait(rig.bench.patience_s) == 0
    [name] = rig.device.run("cd raw && ls *.dat").decode().split()
    original = rig.device.run(f"cat raw/{name}")

    rig.begin(config=RAW)
    rig.injector.play(blocks[: 16 * BLOCKS_PER_S])
    rig.wait_for(lambda: rig.store.sessions()[1:] and rig.read(Status), "the second session")
    rig.link.bytes_per_s = 11_520
    done, lags_s = threading.Event(), []

    def play_on() -> None:
        began_s = time.monotonic()
        for number, block in enumerate(blocks[16 * BLOCKS_PER_S :]):
            if done.wait(max(began_s + number / BLOCKS_PER_S - time.monotonic(), 0)):
                return
            rig.injector.play([block])
            lags_s.append(16 + number / BLOCKS_PER_S - rig.read(Status)[-1].time_s)

    (player := threading.Thread(target=play_on)).start()
    try:
        rig.wait_for(lambda: len(lags_s) > 4 * BLOCKS_PER_S, "some seconds without a fetch")
        usual_s = max(lags_s[BLOCKS_PER_S:])
        fetch, copies = start_fetch(rig), rig.folder.joinpath("fetched")
        rig.wait_for(lambda: any(p.stat().st_size > 50_000 for p in copies.rglob(name)), "a part of the file")
        fetch.kill()
        [copy] = copies.rglob(name)
        kept, began_s = copy.stat().st_size, time.monotonic()
        fetch = start_fetch(rig, "--free")
        assert fetch.wait(rig.bench.patience_s) == 0
    finally:
        done.set()
        player.join()
    [outcome] = json.loads(fetch.output[fetch.output.index("[\n") :])
    rig.figures["raw bytes a second"] = round(outcome["fetched_bytes"] / (time.monotonic() - began_s))
    rig.figures["live delay added, s"] = max(lags_s[BLOCKS_PER_S:]) - usual_s
    rig.finish()

    assert copy.read_bytes() == original
    assert (
        outcome["fetched_bytes"] <= sum(p.stat().st_size for p in copies.rglob("*.*") if p.is_file()) - kept
    )
    [running] = rig.device.run("cd raw && ls *.dat").decode().split()
    assert running != name and rig.device.run(f"cat raw/{running}").startswith(
        copy.with_name(running).read_bytes()
    )
    assert next(copies.glob("*/log/*")).read_text().count("is monitoring") == 2
    assert rig.figures["live delay added, s"] <= MAX_ADDED_DELAY_S
