"""The page says that a signal is faint, for as long as it is."""

from playwright.sync_api import expect

from edge.events import SignalState, Twin
from hil.processes import wait_for
from host_tools.ward.live.ward import _faint
from host_tools.ward.store import Store
from tests.host_tools.sessions import faint, records, status, steady, store_patch
from tests.host_tools.ward.live.support import PATIENCE_MS, part, press, tap

# How many pixels have the band's pale blue.
BAND_PIXELS = """(canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, at) => at % 4 === 0 && Math.abs(red - 226) <= 1 && data[at + 2] > 236).length;
}"""


def test_the_ward_and_the_chart_say_so_and_mark_the_trace(ward, page):
    def wait_for_band(canvas):
        wait_for(lambda: canvas.evaluate(BAND_PIXELS) > 100, PATIENCE_MS / 1000, "the band")

    page.goto(ward.url)
    expect(part(page, "state")).to_have_text("Live")
    assert part(page, "trace").evaluate(BAND_PIXELS) < 100
    ward.patch.inferred = True
    expect(part(page, "state")).to_have_text("Faint signal")
    expect(part(page, "fetal")).to_have_text("150")
    wait_for_band(part(page, "trace"))
    tap(page.locator(".bed"))
    expect(part(page, "quality")).to_have_text("Faint")
    expect(part(page, "faint")).to_contain_text("variability is not measured")
    expect(part(page, "log")).to_contain_text("Faint signal")
    wait_for_band(part(page, "paper").locator("canvas"))
    ward.patch.inferred = False
    expect(part(page, "state")).to_have_text("Live")
    press(page, "Whole")
    wait_for_band(part(page, "overview"))


def test_beats_without_a_rate_are_not_called_live(ward, page):
    page.goto(ward.url)
    expect(part(page, "state")).to_have_text("Live")
    ward.patch.fetal_bpm, ward.patch.state = None, SignalState.TRACKING
    expect(part(page, "state")).to_have_text("No fetal rate")


def test_a_faint_twin_is_told_from_the_first_fetus(tmp_path):
    store_patch(tmp_path / "ward.db", "bed", records([*steady(0, 30), *map(Twin, faint(120, 2, 30))]))
    with Store(tmp_path / "ward.db") as store:
        now = status(30, twin_state=SignalState.TRACKING)
        assert _faint(store, 1, now) == {"faint": False, "twin_faint": True}
