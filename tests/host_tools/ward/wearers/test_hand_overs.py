"""Whose the signal is, when a patch is handed on while it is off, out of range, full or damaged."""

import pytest

from edge.protocol import SetClock, SetStamp, encode
from edge.service.journal import Journal
from host_tools.ward.study import assigning, corrections, erasure, participants
from host_tools.ward.study.history import history
from host_tools.ward.study.identities import latest_stay
from tests.host_tools.ward.wearers.world import LAG_S

BOARDS = pytest.mark.parametrize("has_clock", [True, False], ids=["with a clock", "with none"])
RELEASES = pytest.mark.parametrize("is_old", [False, True], ids=["stamped", "unstamped"])


def fall(world, recovers=True):
    world.begin_fall()
    world.wait(14)
    if recovers:
        world.fall = None
        world.wait(14)


def is_all_hers(world, woman):
    """But for what was in flight at a hand-over."""
    worn, filed = world.worn_seconds(woman), world.seconds_of(woman)
    return filed <= worn and len(worn - filed) <= LAG_S + 1 < len(worn)


@BOARDS
@RELEASES
def test_handed_on_while_off_each_woman_keeps_her_own(begin, has_clock, is_old):
    world = begin(has_clock=has_clock, is_old=is_old)
    world.disconnect(), world.reboot(), fall(world), world.switch_off()
    world.discharge(), world.admit("P2")
    world.wait(2), world.switch_on(), world.deliver(), world.wait(20)
    assert is_all_hers(world, "P1") and is_all_hers(world, "P2")
    assert (world.log("P1"), world.log("P2")) == (["Alarm, high", "Cause passed"], [])
    [(kind, alarm)] = world.alarms().items()
    assert (kind, alarm.participant, alarm.detail) == (
        "past_alarm",
        "P1",
        "Bradycardia, in the recording of P1",
    )


@pytest.mark.parametrize("same", [True, False])
def test_what_no_clock_can_place_is_nobodys_and_a_person_is_asked(begin, same):
    world = begin(has_clock=False)
    world.disconnect(), world.reboot(), fall(world), world.switch_off()
    world.discharge(), world.admit("P2")
    world.wait(600), world.switch_on(), world.deliver(), world.wait(20)
    undated = world.worn_seconds("P1") - world.seconds_of("P1")
    assert len(undated) > 20 and is_all_hers(world, "P2") and not world.log("P1")
    assert world.alarms()["unsure_wearer"].participant == "P1"
    assigning.confirm(world.store, "P1", same, "by the test")
    assert (undated & world.seconds_of("P1") != set()) == same == (world.log("P1") != [])
    assert "unsure_wearer" not in world.alarms()


@RELEASES
@pytest.mark.parametrize("is_erased", [False, True])
def test_session_numbers_that_go_back_move_nobody_and_silence_nothing(begin, monkeypatch, is_old, is_erased):
    numbers = iter([1000, 9000, 2000])
    monkeypatch.setattr(Journal, "new_session", lambda _: next(numbers))
    world = begin(is_old=is_old)
    world.reboot(), world.wait(20), world.discharge(), world.admit("P2"), world.wait(12)
    if is_erased:
        erasure.erase(world.store, "P1")
    world.reboot(), world.wait(10), fall(world, recovers=False)
    assert [session.uid for session in world.store.sessions()] == [1000, 9000, 2000]
    assert is_all_hers(world, "P2") and (is_erased or is_all_hers(world, "P1"))
    assert world.alarms()["bradycardia"].participant == "P2" and world.log("P2") == ["Alarm, high"]


@pytest.mark.parametrize("step_s", [600, -600])
def test_a_settled_boundary_stays_when_the_hosts_clock_is_stepped(world, step_s):
    world.disconnect(), world.wait(60), world.discharge(), world.admit("P2"), world.wait(60), world.deliver()
    before = world.seconds_of("P1"), world.visits("P1")[0].started_at
    world.disconnect()
    world.host_error_s += step_s
    world.deliver(), world.wait(70)
    assert (world.seconds_of("P1"), world.visits("P1")[0].started_at) == before
    assert is_all_hers(world, "P1") and is_all_hers(world, "P2")


@pytest.mark.parametrize("step_s", [30, -30, 86_400])
@pytest.mark.parametrize("is_stepped_first", [True, False])
def test_a_step_while_the_patch_is_away_does_not_misplace_a_hand_over(world, step_s, is_stepped_first):
    world.disconnect(), world.wait(60)
    world.host_error_s += step_s * is_stepped_first
    world.discharge(), world.admit("P2"), world.wait(60)
    world.host_error_s += step_s * (not is_stepped_first)
    world.deliver(), world.wait(20)
    assert is_all_hers(world, "P1") and is_all_hers(world, "P2")


def test_a_host_that_was_paused_is_not_taken_for_one_whose_clock_was_set(world):
    world.disconnect(), world.wait(60)
    world.paused_s += 50
    world.discharge(), world.admit("P2"), world.wait(120)
    world.paused_s += 100
    world.deliver(), world.wait(20)
    assert is_all_hers(world, "P1") and is_all_hers(world, "P2")


def test_whatever_the_clocks_leave_open_her_signal_is_hers_once_the_patch_is_back(world):
    world.disconnect(), world.wait(20)
    world.host_error_s += 86_400
    world.discharge(), world.admit("P2"), world.wait(20)
    world.host_error_s -= 50_000
    world.connect()
    back_s = world.now_s
    world.deliver(), world.wait(20)
    assert set(range(back_s, world.now_s - LAG_S)) <= world.seconds_of("P2") <= world.worn_seconds("P2")


def test_clocks_that_drift_apart_in_a_long_connection_do_not_misplace_a_hand_over(world):
    for _ in range(12):
        world.host_error_s += 1
        world.paused_s -= 1  # so that it is no step
        world.wait(10)
    world.wait(60), world.disconnect(), world.wait(30)
    world.discharge(), world.admit("P2"), world.wait(30), world.deliver()
    assert is_all_hers(world, "P1") and is_all_hers(world, "P2")


@BOARDS
def test_reboots_out_of_range_stay_hers_past_her_discharge_and_go_with_her(begin, has_clock):
    world = begin(has_clock=has_clock)
    world.disconnect(), world.reboot(), world.wait(60), world.reboot(), world.wait(60), world.switch_off()
    world.wait(5), world.discharge(), world.wait(30), world.switch_on(), world.deliver()
    assert is_all_hers(world, "P1") and len(world.seconds_of("P1")) > 120
    erasure.erase(world.store, "P1")
    assert len(world.worn_seconds("P1")) <= 1  # in flight at her admission


def test_erased_before_her_backlog_has_come_it_is_refused_and_that_is_said(begin):
    world = begin(has_clock=False)
    world.disconnect(), world.reboot(), world.wait(60), world.reboot(), world.wait(60), world.switch_off()
    assert "'bed' may still hold records of hers" in " ".join(erasure.erase(world.store, "P1").left)
    world.put_on(None), world.switch_on(), world.deliver()
    assert len(world.worn_seconds("P1")) <= 1


def test_erasing_keeps_and_names_what_may_be_another_womans(world):
    world.put_on(None), world.wait(10), world.put_on("P2"), world.wait(30)
    left = " ".join(erasure.erase(world.store, "P1").left)
    [kept] = [row["name"] for row in history(world.store) if row["duration_s"] > 30]
    assert len(world.worn_seconds("P2")) == 30 - LAG_S and f"{kept} (" in left


def test_erasing_a_mistyped_id_takes_nothing_from_the_woman_who_wore_the_patch(world):
    world.discharge(), world.wait(10), world.put_on("P2"), world.wait(20)
    participants.admit(world.store, world.bed.id, "TYPO"), world.wait(2)
    participants.discharge(world.store, world.bed.id), world.wait(60)
    assigning.assign(world.store, "P2", world.unassigned()[-1].span(10, 1000).parts)
    before = world.seconds_of("P2")
    erasure.erase(world.store, "TYPO")
    assert world.seconds_of("P2") == before and len(before) == 82 - LAG_S


def test_a_patch_that_another_host_has_put_on_someone_is_asked_about(world):
    world.disconnect(), world.wait(10)
    elsewhere = world.courier.open_line("another host", lambda: None)
    world.courier.receive(elsewhere, encode(SetStamp(777))), world.courier.hang_up(elsewhere)
    world.put_on("another study's"), world.wait(20), world.reboot(), world.wait(30), world.reboot()
    world.deliver(), world.wait(20)
    assert world.seconds_of("P1") <= world.worn_seconds("P1")
    assert "another host" in world.alarms()["same_woman"].detail


def test_the_patch_is_told_a_number_and_never_her_id(world):
    assert world.journal.identity.stamp == latest_stay(world.store, "P1").stamp > 0
    world.discharge(), world.wait(3), world.switch_off()
    assert world.courier._about.stamp == 0
    assert not any(b"P1" in path.read_bytes()[:200] for path in world.folder.glob("journal.db.id*"))


@pytest.mark.parametrize("page", [0, 3, -1])
def test_with_a_damaged_journal_it_is_still_her_patch(world, page):
    world.disconnect(), world.wait(200), world.damage_card(page), world.deliver(), world.wait(20)
    assert is_all_hers(world, "P1") and len(world.seconds_of("P1")) > 120
    assert "damaged" in world.alarms()["disk_fault"].detail


def test_undoing_a_discharge_out_of_range_gives_her_nothing_from_before_her_admission(world):
    world.disconnect(), world.wait(30), world.discharge(), world.admit("P2")
    participants.discharge(world.store, world.bed.id), world.wait(30)
    corrections.undo(world.store, "P2", "by the test"), world.deliver()
    assert is_all_hers(world, "P1") and is_all_hers(world, "P2")


@BOARDS
@pytest.mark.parametrize("whose", ["P1", "P2"])
def test_a_session_replayed_faster_than_life_never_goes_to_the_wrong_woman(begin, has_clock, whose):
    world = begin(has_clock=has_clock)
    world.disconnect(), world.switch_off()
    for woman in ("P1", "P2"):
        world.wait(10)
        if woman == "P2":
            world.discharge(), world.admit("P2"), world.wait(2)
        if woman == whose:
            world.switch_on()
            for _ in range(300):
                world.monitor()
            world.switch_off()
    world.wait(2), world.switch_on(), world.deliver()
    owners = {
        one.participant for one in world.store.wearers(world.store.sessions()[1].id) if one.start_s < 290
    }
    assert owners == {whose if has_clock else None}


@pytest.mark.parametrize("late", ["date", "backlog"])
def test_signal_that_turns_out_to_be_hers_is_gone_over_for_alarms_and_for_leads_that_came_off(begin, late):
    """An unstamped patch does not say how long a session is, so only its last records can place it."""
    world = begin(has_clock=False, is_old=True)
    world.disconnect(), world.reboot(), world.wait(10), fall(world)
    world.put_on(None), world.wait(10), world.put_on("a stranger"), world.wait(60), world.switch_off()
    world.discharge(), world.admit("P2"), world.wait(5), world.switch_on(), world.wait(10)
    world.unheard = (SetStamp, SetClock) if late == "date" else (SetStamp,)
    world.connect(holds_backlog=late == "backlog"), world.wait(5)
    world.unheard = (SetStamp,)
    world.deliver()
    assert is_all_hers(world, "P1") and world.log("P1") == ["Alarm, high", "Cause passed"]
    assert latest_stay(world.store, "P1").question == "leads_off"


@pytest.mark.parametrize("is_discharged_first", [True, False])
def test_a_host_that_restarts_with_its_clock_set_back_gives_her_nothing_of_the_nexts(
    world, is_discharged_first
):
    if is_discharged_first:
        world.switch_off(), world.wait(8), world.discharge(), world.restart_host(back_s=3600)
        world.switch_on(), world.connect(), world.wait(20), world.admit("P2")
    else:
        world.restart_host(back_s=3600), world.wait(60), world.discharge(), world.admit("P2"), world.wait(30)
    world.deliver(), world.wait(30), fall(world, recovers=False)
    assert is_all_hers(world, "P2") and world.seconds_of("P1") <= world.worn_seconds("P1")
    assert world.alarms()["bradycardia"].participant == "P2"


def test_undoing_a_discharge_asks_if_the_leads_came_off_meanwhile(world):
    world.discharge(), world.wait(60), world.put_on("P2"), world.wait(30)
    corrections.undo(world.store, "P1", "by the test"), world.wait(10)
    assert world.seconds_of("P1") <= world.worn_seconds("P1") and "same_woman" in world.alarms()


def test_undoing_an_admission_leaves_the_patch_at_rest_and_takes_back_its_stamp(world):
    world.discharge(), world.wait(10), participants.admit(world.store, world.bed.id, "TYPO"), world.wait(20)
    world.disconnect(), corrections.undo(world.store, "TYPO", "by the test"), world.switch_off()
    assert not world.alarms()
    world.admit("P2"), world.wait(5), world.switch_on(), world.wait(60), world.reboot(), world.deliver()
    assert is_all_hers(world, "P2") and "unsure_wearer" not in world.alarms()
