"""How smoothly the page scrolls through a day, in real Chromium without a GPU.

    python -m benchmarks.scrolling [--hours 24]

It scrolls from the end of the session to its start, 30 pixels a frame, which is a fast fling.
"""

import argparse
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

from benchmarks.ward import Patch, monitored, open_page
from edge.events import Contraction
from edge.protocol import Item, Record
from host_tools.ward import live
from host_tools.ward.store import Writer

PIECE_S = 1800
SCROLL = """async (paper) => {
  const times = [];
  while (paper.scrollLeft > 0) {
    paper.scrollLeft -= 30;
    times.push(await new Promise(requestAnimationFrame));
  }
  return times;
}"""


def later(item: Item, by_s: int) -> Item:
    if isinstance(item, Contraction):
        item = replace(item, peak_s=item.peak_s + by_s, end_s=item.end_s + by_s)
    return replace(item, time_s=item.time_s + by_s)


def browser_processor_s(page: Page) -> float:
    assert page.context.browser
    processes = page.context.browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")
    return float(sum(process["cpuTime"] for process in processes["processInfo"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=int, default=24)
    hours, piece = parser.parse_args().hours, monitored("labour", PIECE_S)
    history = [
        Record(1, one.sequence + by_s, one.time_s + by_s, tuple(later(item, by_s) for item in one.items))
        for by_s in range(0, 3600 * hours, PIECE_S)
        for one in piece
    ]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        writer = Writer(database := Path(folder, "day.db"))
        Patch(1, writer, history)
        writer.commit()
        writer.close()
        del history
        page = open_page(cleanup.enter_context(live.serve(database)), cleanup)
        page.click(".bed")
        page.wait_for_selector("[data-part=findings] div")
        before_s = browser_processor_s(page)
        frames_ms = np.diff(page.locator("[data-part=paper]").evaluate(SCROLL))
        cost_ms = 1000 * (browser_processor_s(page) - before_s) / len(frames_ms)
    middle, high, worst = np.percentile(frames_ms, [50, 99, 100])
    print(f"{hours} h in {len(frames_ms)} frames, each {cost_ms:.1f} ms of processor in all of Chromium")
    print(f"a frame takes {middle:.0f} ms (median), {high:.0f} ms (99 %), {worst:.0f} ms (worst)")


if __name__ == "__main__":
    main()
