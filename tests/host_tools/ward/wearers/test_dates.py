"""When a session began that no host was there to date."""

from datetime import datetime

import pytest

from host_tools.cli import run
from host_tools.ward.visits.stored import load_visit
from tests.host_tools.ward.wearers.world import EPOCH

DAY_S = 86_400


def record_at_home(world):
    """On two later days, and back a week on. Gives the true starts."""
    world.disconnect()
    for _ in range(2):
        world.reboot(off_s=DAY_S), world.wait(60)
    world.reboot(off_s=5 * DAY_S), world.deliver(), world.wait(10)
    return [EPOCH + began_s for began_s in world.began_s.values()][1:3]


@pytest.mark.parametrize("slow_s", [0, 3 * DAY_S])
def test_a_clock_that_kept_time_dates_each_test_however_wrong_it_is(begin, slow_s):
    world = begin(board_error_s=-slow_s)
    began_at = record_at_home(world)
    visits = world.visits("P1")
    assert [visit.name for visit in visits] == ["P1", "P1-visit-2", "P1-visit-3", "P1-visit-4"]
    assert [visit.time_source for visit in visits] == ["host", "board", "board", "host"]
    assert [visit.started_at for visit in visits[1:3]] == pytest.approx(began_at, abs=1)
    assert [visit.duration_s for visit in visits[1:3]] == [56, 56]


def test_without_one_each_lies_between_two_bounds_until_a_person_dates_it(begin, capsys):
    world = begin(has_clock=False)
    began_at, database = record_at_home(world), f"--db={world.folder / 'ward.db'}"
    for visit, at in zip(world.visits("P1")[1:3], began_at, strict=True):
        results = load_visit(world.store, visit)
        assert visit.duration_s == 56 and results.started_at is None
        assert results.started_between[0].timestamp() < at < results.started_between[1].timestamp()
        assert load_visit(world.store, visit, anonymous=True).started_between is None
    assert run(["list", database]) == 0 and "P1, began between" in capsys.readouterr().out

    def date(name, at):
        return run(
            ["date", database, f"--session={name}", f"--started={datetime.fromtimestamp(at).isoformat()}"]
        )

    assert date("P1-visit-2", EPOCH - DAY_S) == 2 and "began after" in capsys.readouterr().err
    assert date("P1", EPOCH) == 2 and "A host gave" in capsys.readouterr().err
    assert date("P1-visit-2", began_at[0]) == 0
    world.reboot(), world.wait(10)
    visit = world.visits("P1")[1]
    assert (visit.time_source, visit.started_at, visit.between) == ("person", began_at[0], None)
    assert date("P1-visit-3", began_at[0] - 3600) == 2 and "began after" in capsys.readouterr().err
    assert run(["undo", database, "--participant=P1"]) == 0 and world.visits("P1")[1].between


def test_a_clock_that_only_goes_on_from_its_last_stop_is_not_believed(world):
    world.disconnect(), world.switch_off(), world.wait(DAY_S)
    world.board_error_s = -DAY_S
    world.switch_on(), world.wait(60), world.switch_off(), world.wait(DAY_S)
    world.board_error_s = 0  # a network has set it
    world.switch_on(), world.deliver()
    assert [session.time_source for session in world.store.sessions()] == ["host", "none", "host"]


def test_brief_restarts_out_of_range_stay_one_recording_even_with_no_clock(begin):
    world = begin(has_clock=False)
    world.disconnect(), world.reboot(30), world.wait(60), world.reboot(30), world.deliver(), world.wait(20)
    [visit] = world.visits("P1")
    assert visit.duration_s == pytest.approx(world.now_s - 16, abs=1)
    assert "may be wrong" in " ".join(load_visit(world.store, visit).warnings)


def test_an_alarm_of_one_day_does_not_head_the_next_days_test(world):
    world.begin_fall(), world.wait(14), world.disconnect(), world.reboot(off_s=DAY_S)
    world.put_on("P1"), world.wait(30), world.begin_fall(), world.wait(14), world.deliver()
    assert world.log("P1") == ["Alarm, high", "Ended", "Alarm, high"]
