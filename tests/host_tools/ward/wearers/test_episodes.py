"""Each episode of an alarm is logged once, with its end, under the right woman. A new one sounds."""

import pytest

from host_tools.ward.study import alarms, assigning, corrections, participants
from host_tools.ward.study.history import history
from host_tools.ward.visits.log import alarm_counts, log_rows
from tests.host_tools.ward.wearers.test_hand_overs import fall, is_all_hers
from tests.host_tools.ward.wearers.world import EPOCH

RAISED, PASSED = "Alarm, high", "Cause passed"


def test_no_another_woman_ends_her_alarm_and_does_not_hand_it_on(world):
    fall(world, recovers=False)
    world.put_on(None), world.wait(10), world.put_on("P2"), world.wait(6)
    assert {"bradycardia", "same_woman"} <= set(world.alarms())
    assigning.confirm(world.store, "P1", False, "by the test")
    participants.admit(world.store, world.bed.id, "P2")
    assert not any("Bradycardia" in alarm.words + alarm.detail for alarm in world.alarms().values())
    world.wait(20)
    assert (world.log("P1"), world.log("P2")) == ([RAISED, "Ended"], [])


@pytest.mark.parametrize("away_s", [15, 600])
def test_a_new_fall_while_the_link_was_down_sounds_and_is_logged(world, away_s):
    fall(world, recovers=False), world.acknowledge(), world.disconnect()
    world.fall = None
    world.wait(away_s), fall(world, recovers=False), world.connect(holds_backlog=True)
    assert world.alarms()["bradycardia"].acknowledged == (away_s < 60)  # a long hole need not be filled first
    world.deliver()
    assert not world.alarms()["bradycardia"].acknowledged
    assert world.log("P1") == [RAISED, "Acknowledged", PASSED, RAISED]


def test_a_fall_across_a_restart_out_of_range_is_one_episode_after_her_discharge_too(world):
    fall(world, recovers=False), world.disconnect(), world.wait(30), world.reboot(), world.wait(30)
    world.discharge(), world.wait(10), world.deliver()
    assert world.log("P1") == [RAISED, "Ended"]


def test_one_fall_across_a_lost_link_and_a_restart_is_one_episode(world):
    fall(world, recovers=False), world.acknowledge(), world.disconnect(), world.wait(20)
    world.reboot(), world.wait(20), world.deliver()
    assert world.log("P1") == [RAISED, "Acknowledged"] and world.alarms()["bradycardia"].acknowledged


def test_falls_that_arrive_after_her_discharge_are_in_her_log_at_their_own_times(world):
    world.disconnect()
    began_s, high = world.now_s, alarm_counts(world.store, world.visits("P1")[0])["high"]
    fall(world), fall(world), world.discharge(), world.wait(600), world.deliver()
    assert world.log("P1") == [RAISED, PASSED] * 2
    raised_at = [
        row.at for row in log_rows(world.store, world.visits("P1")[0]) if row[2:4] == ("alarm", "bradycardia")
    ]
    assert raised_at == pytest.approx([EPOCH + began_s + 4, EPOCH + began_s + 32], abs=0.01)
    assert next(row for row in history(world.store) if row["participant"])["alarms"]["high"] == high + 2
    assert list(world.alarms()) == ["past_alarm"]
    world.acknowledge()
    assert not world.alarms()


def test_a_fall_that_a_discharge_out_of_range_cut_short_is_not_logged_again(world):
    fall(world, recovers=False), world.disconnect(), world.wait(30)
    world.discharge(), world.admit("P2"), world.wait(30), world.deliver()
    assert (world.log("P1"), world.log("P2")) == ([RAISED, "Ended"], [])
    [end] = [
        row for row in log_rows(world.store, world.visits("P1")[0]) if row[2:4] == ("closed", "bradycardia")
    ]
    assert end.time_s == pytest.approx(world.visits("P1")[0].duration_s) and not world.alarms()


def test_her_own_limits_hold_in_the_backlog_and_where_it_meets_live_data(world):
    alarms.set_limits(world.store, "P1", (50, 150), "by the test")
    (
        world.disconnect(),
        world.begin_fall(),
        world.wait(40),
        world.put_on("P1"),
        world.wait(10),
        world.deliver(),
    )
    assert not world.log("P1")
    alarms.set_limits(world.store, "P1", (70, 150), "by the test")
    world.disconnect(), world.begin_fall(), world.wait(25), world.connect(holds_backlog=True), world.wait(10)
    world.put_on("P1"), world.wait(20), world.deliver()
    assert world.log("P1") == [RAISED, PASSED]


def test_undoing_a_discharge_brings_her_alarm_back_as_the_same_episode(world):
    fall(world, recovers=False)
    participants.discharge(world.store, world.bed.id), world.reboot(), world.wait(20)
    corrections.undo(world.store, "P1", "by the test"), world.wait(2)
    assert world.log("P1") == [RAISED] and world.alarms()["bradycardia"].participant == "P1"


def test_an_alarm_from_before_her_admission_is_hers_and_sounds_again_if_its_cause_goes_on(world):
    world.discharge(), world.wait(10), world.put_on("P2"), fall(world, recovers=False), world.acknowledge()
    participants.admit(world.store, world.bed.id, "P2"), world.wait(15)
    alarm = world.alarms()["bradycardia"]
    assert (alarm.participant, alarm.acknowledged, world.log("P2")) == ("P2", False, [RAISED])


def test_the_next_womans_fall_at_the_end_of_a_session_that_is_over_is_her_own(world):
    world.disconnect(), world.wait(20), world.discharge(), world.admit("P2"), world.wait(10), fall(world)
    world.reboot(), world.connect(holds_backlog=True), world.deliver()
    assert (world.log("P1"), world.log("P2")) == ([], [RAISED, PASSED])
    assert world.alarms()["bradycardia"].participant == "P2"


def test_a_discharge_that_ends_one_fall_does_not_hide_another_that_is_still_to_arrive(world):
    world.disconnect(), fall(world), fall(world, recovers=False), world.connect(holds_backlog=True)
    world.discharge(), world.deliver()
    assert world.log("P1") == [RAISED, PASSED, RAISED, "Ended"] and "past_alarm" in world.alarms()


def test_an_unassigned_fall_is_not_hers_who_turns_out_to_have_worn_the_patch_next(world):
    world.discharge(), world.wait(10), world.put_on("a stranger"), fall(world, recovers=False)
    world.put_on(None), world.disconnect(), world.wait(10), world.admit("P2"), world.wait(20)
    world.reboot(), world.connect(holds_backlog=True), world.wait(10), world.deliver()
    assert is_all_hers(world, "P2") and not world.log("P2")


def test_her_fall_ends_at_a_hand_over_in_a_session_that_is_over_before_it_arrives(world):
    fall(world, recovers=False), world.disconnect(), world.wait(12), world.discharge(), world.admit("P2")
    world.wait(12), world.reboot(), world.wait(12), world.deliver()
    assert (world.log("P1"), world.log("P2")) == ([RAISED, "Ended"], [])


def test_an_acknowledged_fall_sounds_again_after_the_patch_has_been_off_for_long(world):
    fall(world, recovers=False), world.acknowledge(), world.reboot(off_s=3600), world.wait(20)
    assert not world.alarms()["bradycardia"].acknowledged
    world.acknowledge(), world.wait(10)
    assert world.alarms()["bradycardia"].acknowledged


def test_what_went_wrong_while_she_was_discharged_by_mistake_sounds_once_that_is_undone(world):
    alarms.set_limits(world.store, "P1", (145, 190), "by the test"), world.acknowledge()
    participants.discharge(world.store, world.bed.id), world.wait(60)
    corrections.undo(world.store, "P1", "by the test"), world.wait(1)
    alarm = world.alarms()["bradycardia"]
    assert (alarm.passed, alarm.acknowledged, alarm.detail) == (False, False, "")


def test_her_fall_does_not_sound_again_for_the_seconds_in_flight_at_a_quick_hand_over(world):
    fall(world, recovers=False), world.discharge(), world.admit("P2"), world.wait(20)
    assert not world.alarms()
