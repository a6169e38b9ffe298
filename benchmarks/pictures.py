"""Makes the pictures in docs/images with the product itself, from the simulator.

python -m benchmarks.pictures [FOLDER]
"""

import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.ward import Patch, admit_all, monitored, open_page, start_collector
from edge.protocol import Record, encode
from host_tools.cli import run
from host_tools.ward.store import Store, Writer
from host_tools.ward.study.alarms import acknowledge, standing_alarms

LIVE_S = 120
BEDS = (
    *(("labour", 2640), ("normal", 1560), ("lead-off", 21), ("twins", 700)),
    *(("tachycardia", 600), ("labour", 1250), ("arrest", 200), ("movement", 1520)),
)  # the scenario, and how many seconds into it


def play(patches: list[Patch], futures: list[list[Record]], stop: threading.Event) -> None:
    for records in zip(*futures, strict=True):
        for patch, record in zip(patches, records, strict=True):
            patch.send(patch.greeting + encode(record))
        if stop.wait(1):
            return


def main(out: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as cleanup:
        folder = Path(scratch)
        run(["simulate", str(folder / "labour.hea"), "--scenario=labour", "--seconds=1500"])
        run(["analyze", str(folder / "labour.hea"), f"--out={folder}"])
        beds = [monitored(name, seconds + LIVE_S, seed) for seed, (name, seconds) in enumerate(BEDS)]
        writer = Writer(folder / "ward.db")
        patches = [Patch(number, writer, bed[:-LIVE_S]) for number, bed in enumerate(beds, 1)]
        writer.commit()
        writer.close()
        admit_all(folder / "ward.db")
        with Store(folder / "ward.db") as store:
            for patch, alarms in standing_alarms(store, store.patches()).items():
                over = [alarm.kind for alarm in alarms if alarm.passed or alarm.kind == "second_rhythm"]
                acknowledge(store, patch, over, "on the page")
        _, url = start_collector(folder / "ward.db", patches, cleanup)
        page, stop = open_page(url, cleanup), threading.Event()
        cleanup.callback(stop.set)
        threading.Thread(target=play, args=(patches, [bed[-LIVE_S:] for bed in beds], stop)).start()
        time.sleep(3)  # for the ward's alarms to be raised, so that the page finds them all as it loads
        for name, address, width, height in (
            ("ward", url, 1400, 860),
            ("live", f"{url}#patch/1", 1400, 1250),
            ("report", (folder / "labour.html").as_uri(), 1200, 1302),
        ):
            page.set_viewport_size({"width": width, "height": height})
            page.goto(address)
            page.mouse.click(width / 2, 20)  # lets the page sound
            time.sleep(4)
            if (notice := page.locator("#sleep button")).is_visible():  # on a machine that may sleep
                notice.click()
            page.mouse.move(0, 0)
            time.sleep(1)
            page.screenshot(path=out / f"{name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images"))
