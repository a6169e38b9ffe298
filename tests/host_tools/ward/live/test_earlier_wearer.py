"""What concerns a woman who wore the patch before is not shown as the admitted woman's."""

from playwright.sync_api import expect

from host_tools.ward import live
from tests.host_tools.sessions import steady
from tests.host_tools.ward.live.support import part, press, store_session, tap
from tests.host_tools.ward.study.support import Patch


def away(site):
    patch = Patch(site, started_ago_s=600)
    patch.play(2)
    site.run("admit", "--patch=bed-1", "--participant=P1")
    patch.play(20), patch.disconnect()
    site.run("discharge", "--patch=bed-1")
    return patch


def test_an_earlier_wearers_alarm_has_her_id_and_leads_to_her_recording(site, page):
    patch = away(site)
    backlog = patch.record(40, 80.0) + patch.record(10)
    patch.connect(), patch.send(backlog, is_live=False)
    patch.start()
    site.run("admit", "--patch=bed-1", "--participant=P2")
    patch.play(10)
    with live.serve(site.database) as url:
        page.goto(url)
        expect(page.locator(".call")).to_contain_text("Bradycardia, in the recording of P1")
        expect(page.locator(".call b")).to_have_text("bed-1 \N{MIDDLE DOT} earlier: P1")
        expect(part(page, "who")).to_have_text("P2")
        expect(part(page, "state")).to_have_class("chip good")
        expect(part(page, "alerts")).to_be_empty()
        tap(page.locator(".call a"))
        expect(part(page, "who")).to_have_text("P1")
        expect(part(page, "log")).to_contain_text("Bradycardia")


def test_signal_with_no_clock_is_asked_about_in_her_past_recording(site, page):
    patch = away(site)
    site.run("admit", "--patch=bed-1", "--participant=P2")
    patch.session += 1  # this one ran with no host
    patch.start(started_ago_s=-100), patch.play(10)
    store_session(site, 2, steady(0, 30))
    with live.serve(site.database) as url:
        page.goto(url)
        tap(page.locator(".call a", has_text="Whose signal"))
        expect(part(page, "question")).to_contain_text("Is this hers?")
        press(page, "No, it is not hers")
        expect(page.locator("dialog")).not_to_contain_text("ischarge")
        press(page, "Leave it unassigned")
        expect(part(page, "question")).to_be_hidden()
        expect(page.locator("#calls")).to_be_hidden()
