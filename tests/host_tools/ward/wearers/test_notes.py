"""A note or a mark belongs to whoever was admitted, at the time at which it was made."""

import pytest

from host_tools.ward.study import assigning
from host_tools.ward.visits.notes import MARK_TEXT, add_note, load_notes, note_now
from tests.host_tools.ward.wearers.world import EPOCH


def noted_s(world, woman):
    """In the world's seconds."""
    visits = world.visits(woman)
    return [one.started_at + note.time_s - EPOCH for one in visits for note in load_notes(world.store, one)]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_note_made_while_the_link_is_down_has_its_own_time(world, restarts):
    world.disconnect(), world.wait(30)
    if restarts:
        world.reboot(off_s=20)
    world.wait(100)
    add_note(world.store, world.visits("P1")[0], "turned")
    made_s = pytest.approx([world.now_s], abs=0.01)
    assert noted_s(world, "P1") == made_s
    world.wait(30), world.deliver()
    assert noted_s(world, "P1") == made_s


def test_a_mark_just_before_a_discharge_is_timed_by_the_patch_and_stays_hers(world):
    note = note_now(world.store, world.bed.id, MARK_TEXT, token=7)
    world.host.mark("", 7)
    world.discharge(), world.admit("P2"), world.wait(20)
    [timed] = world.store.notes(note.session)
    assert timed.time_s > note.time_s and len(noted_s(world, "P1")) == 1 and not noted_s(world, "P2")
    assert not any(load_notes(world.store, visit) for visit in world.unassigned())


def test_what_was_written_while_another_woman_wore_it_is_not_hers(world):
    note_now(world.store, world.bed.id, "hers")
    world.put_on(None), world.wait(10), world.put_on("P2"), world.wait(20)
    note_now(world.store, world.bed.id, "the other's")
    assert len(noted_s(world, "P1")) == 1
    assigning.confirm(world.store, "P1", False, "by the test")
    assert len(noted_s(world, "P1")) == 1
    assert [note.text for note in load_notes(world.store, world.unassigned()[-1])] == ["the other's"]
