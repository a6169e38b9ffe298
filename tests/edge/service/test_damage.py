"""A record can still be read if its frame's bytes are in the files, so that is what must arrive."""

import random
import sqlite3
import threading

import pytest

from edge.protocol import Connect, FaultKind, Record, SetClock, SetStamp, encode
from edge.service import salvage
from edge.service.set_aside import FILES_KEPT
from tests.edge.service.card import Patch, files_limited_to

PAGE_BYTES = 4096
STAMP = 71


@pytest.fixture
def patch(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    monkeypatch.setattr("os.urandom", random.Random(1).randbytes)  # the numbers' sizes move the frames
    patch = Patch(tmp_path / "card")
    patch.say(SetStamp(STAMP), SetClock(1_800_000_000))
    return patch


def record(patch, sessions=2, seconds=100):
    """Returns the frames by session and sequence number. The last session is left running."""
    frames = {}
    for number in range(sessions):
        if number:
            patch.restart()
        for _ in range(seconds // 10):
            patch.record(10, beats=12)
            patch.courier.commit()
        frames |= {divmod(key, 1 << 30): frame for key, frame in patch.journal.after(-1, 10**6)}
    return frames


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def zero_page(patch, page):
    overwrite(patch.path, (page - 1) * PAGE_BYTES, bytes(PAGE_BYTES))


def readable(patch, frames):
    content = b"".join(path.read_bytes() for path in patch.path.parent.glob("journal.db*"))
    return {key for key, frame in frames.items() if frame in content}


def keys(records):
    return [(record.session, record.sequence) for record in records]


def set_aside(patch):
    return sorted(path.name for path in patch.path.parent.glob("journal.db.damaged-?"))


def assert_it_recovers(patch, frames, spared=0):
    """`spared` records may be lost although their frames are whole, since what leads to them is not."""
    expected, number, last = readable(patch, frames), patch.number, patch.session
    patch.start()
    assert patch.number == number and patch.session > last and patch.stamps() == (STAMP, STAMP)
    patch.record(3)
    described, records = patch.deliver()
    old = [record for record in records if record.session != patch.session]
    assert len(expected - set(keys(old))) <= spared and len(records) - len(old) >= 3
    assert all(encode(record) == frames[record.session, record.sequence] for record in old)
    if set(keys(old)) != set(frames):
        assert "damaged" in patch.courier.commit()[FaultKind.DISK] and len(set_aside(patch)) == 1
    patch.record(2)
    patch.restart()
    assert patch.number == number and len(patch.journal) == 2 and not patch.journal.faults
    return described


@pytest.mark.parametrize("page", range(1, 17))
def test_any_page_zeroed(patch, page):
    frames = record(patch, seconds=110)
    patch.stop()
    assert patch.path.stat().st_size >= 13 * PAGE_BYTES
    zero_page(patch, page)
    assert len(readable(patch, frames)) > 0.85 * len(frames)
    assert_it_recovers(patch, frames)


@pytest.mark.parametrize("kept_bytes", [-1, -100, -PAGE_BYTES, -3 * PAGE_BYTES - 700, 5000, 50])
def test_the_end_cut_off(patch, kept_bytes):
    frames = record(patch)
    patch.stop()
    patch.path.write_bytes(patch.path.read_bytes()[:kept_bytes])
    assert_it_recovers(patch, frames)


@pytest.mark.parametrize("seed", range(40))
def test_zeros_or_noise_anywhere(patch, seed):
    chance, frames = random.Random(seed), record(patch)
    patch.stop()
    size = chance.choice([1, 16, 512, 512, 6000])
    offset = chance.randrange(patch.path.stat().st_size - size) // size * size
    overwrite(patch.path, offset, chance.choice([bytes(size), chance.randbytes(size)]))
    assert_it_recovers(patch, frames, spared=1)


@pytest.mark.parametrize("seed", range(16))
def test_a_damaged_log_after_a_power_cut(patch, seed):
    chance, frames = random.Random(seed), record(patch)
    patch.cut_power()
    log = patch.path.with_name("journal.db-wal")
    offset = chance.randrange(log.stat().st_size // PAGE_BYTES - 6) * PAGE_BYTES if seed else 0
    overwrite(log, offset, chance.choice([bytes(PAGE_BYTES), chance.randbytes(512)]))
    assert_it_recovers(patch, frames)
    assert set_aside(patch)


@pytest.mark.parametrize("lost_bytes", [0, 100, PAGE_BYTES + 24, 6000])
def test_a_log_that_a_power_cut_tore_is_no_damage(patch, lost_bytes):
    record(patch)
    patch.cut_power()
    log = patch.path.with_name("journal.db-wal")
    log.write_bytes(log.read_bytes()[: -lost_bytes or None])
    patch.start()
    assert not patch.journal.faults and len(patch.deliver()[1]) >= 190


def test_a_stamp_that_a_damaged_log_hides_is_still_told(patch):
    patch.restart()
    log, session = patch.path.with_name("journal.db-wal"), patch.session
    offset = log.stat().st_size
    patch.say(SetStamp(72))
    size = log.stat().st_size - offset
    record(patch, sessions=1)
    patch.cut_power()
    overwrite(log, offset, bytes(size))
    patch.start()
    patch.say(SetClock(1_800_000_000))
    patch.restart()
    about = patch.deliver()[0][session]
    assert (about.first_stamp, about.stamp) == (STAMP, 72)


def test_a_log_whose_file_is_emptied(patch):
    frames = record(patch)
    patch.cut_power()
    patch.path.write_bytes(b"")
    assert len(readable(patch, frames)) >= 100
    assert_it_recovers(patch, frames)


@pytest.mark.parametrize("page", [3, 4, 6, 30, 60])
@pytest.mark.parametrize("first", ["reading", "writing"])
def test_damage_while_running(patch, page, first):
    frames = record(patch, seconds=700)
    patch.restart()
    patch.record(20)
    patch.courier.commit()
    patch.journal._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    zero_page(patch, page)
    patch.journal._db.execute("PRAGMA shrink_memory")
    expected = readable(patch, frames) | {(patch.session, n) for n in range(20, 25)}
    patch.record(5)
    if first == "writing":
        patch.courier.commit()
    assert set(keys(patch.deliver()[1])) >= expected
    assert "damaged" in patch.courier.commit()[FaultKind.DISK]
    patch.record(5)
    session = patch.session
    patch.restart()
    described, records = patch.deliver()
    assert set(keys(records)) == {(session, n) for n in range(25, 30)} and described[session].stamp == STAMP


@pytest.mark.parametrize(
    "offset", [16, 18, 19, 28, 32, 47, 60, 68, 100, 3900, 3990, 4050, 2 * PAGE_BYTES - 1]
)
def test_one_wrong_byte_in_the_header_the_schema_or_the_patch_s_number(patch, offset):
    frames = record(patch, seconds=20)
    patch.stop()
    overwrite(patch.path, offset, b"\xf1")
    assert_it_recovers(patch, frames)


def test_records_that_span_pages(patch):
    for beats in range(200, 900, 37):
        patch.record(1, beats)
    patch.stop()
    zero_page(patch, 1)
    patch.start()
    assert [len(record.items) for record in patch.deliver()[1]] == list(range(200, 900, 37))


def test_a_session_keeps_its_description_or_gets_an_honest_stand_in(patch):
    first, frames = patch.session, record(patch)
    patch.stop()
    zero_page(patch, 1)
    about = assert_it_recovers(patch, frames)[first]
    assert (about.clock_set, about.first_stamp, about.stamp, about.duration_s) == (True, 0, STAMP, 100)
    patch.deliver()
    patch.restart()
    patch.say(SetClock(1_800_000_000))
    first = patch.session
    patch.record(100)
    patch.stop()
    zero_page(patch, 3)
    patch.start()
    about = patch.deliver()[0][first]
    assert (about.clock_set, about.first_stamp, about.stamp, about.duration_s) == (False, None, None, 100)
    assert about.started_at == 0 and "lost" in about.source


@pytest.mark.parametrize(("page", "wipes"), [(1, True), (2, True), (2, False)])
def test_what_a_host_has_taken_does_not_come_back(patch, page, wipes, monkeypatch):
    """It may have erased them. An earlier release does not wipe, but its list of free pages tells."""
    connect = sqlite3.connect

    def connect_without_wiping(*arguments, **options):
        db = connect(*arguments, **options)
        db.execute("PRAGMA secure_delete = OFF")  # the default of some builds
        return db

    monkeypatch.setattr(sqlite3, "connect", connect_without_wiping)
    frames = record(patch, seconds=200)
    patch.restart()
    if not wipes:
        patch.journal._db.execute("PRAGMA secure_delete = OFF")
    taken = set(keys(patch.deliver(250)[1]))
    patch.stop()
    zero_page(patch, page)
    patch.start()
    assert keys(patch.deliver()[1]) == sorted(set(frames) - taken)


def test_a_restart_goes_on_where_the_delivery_stopped(patch):
    frames = record(patch, seconds=200)
    patch.stop()
    zero_page(patch, 1)
    patch.start()
    before = keys(patch.deliver(150)[1])
    patch.restart()
    assert "damaged" in patch.journal.faults[FaultKind.DISK]
    assert before + keys(patch.deliver()[1]) == sorted(frames)


def test_a_large_file_is_surveyed_while_live_records_go_out(patch, monkeypatch):
    frames = record(patch)
    patch.stop()
    zero_page(patch, 1)
    go_on, survey = threading.Event(), salvage.Salvage._survey

    def slow_survey(self, number):
        assert number < 8 or go_on.wait(10), "the start waited for the whole survey"
        survey(self, number)

    monkeypatch.setattr(salvage, "SURVEY_AT_ONCE_PAGES", 4)
    monkeypatch.setattr(salvage.Salvage, "_survey", slow_survey)
    patch.start()
    assert not patch.courier.wait_until_delivered(0)
    patch.record(3)
    assert len([one for one in patch.say(Connect()) if isinstance(one, Record)]) == 3
    go_on.set()
    [surveying] = [thread for thread in threading.enumerate() if thread.name == "salvage"] or [None]
    if surveying:
        surveying.join()
    assert set(keys(patch.deliver()[1])) >= set(frames)


def test_on_a_full_card_all_is_delivered_and_then_the_file_makes_room(patch):
    frames, number = record(patch), patch.number
    patch.stop()
    zero_page(patch, 1)
    with files_limited_to(1024):
        patch.start()
        assert patch.number == number and patch.stamps() == (STAMP, STAMP)
        patch.record(3)
        assert set(keys(patch.deliver()[1])) == set(frames) | {(patch.session, n) for n in range(3)}
        assert "memory" in patch.courier.commit()[FaultKind.DISK]
        assert not set_aside(patch)
    patch.restart()
    assert patch.number == number and not patch.journal.faults


def test_a_file_that_cannot_be_moved_is_read_where_it_is(patch, monkeypatch):
    frames = record(patch)
    patch.stop()
    zero_page(patch, 1)

    def refuse(*_):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("pathlib.Path.replace", refuse)
    patch.start()
    assert keys(patch.deliver()[1]) == sorted(frames) and "memory" in patch.courier.commit()[FaultKind.DISK]


def test_only_a_few_files_are_kept_and_the_delivered_and_the_small_go_first(patch):
    sessions = []
    for turn in range(FILES_KEPT + 2):
        sessions.append(patch.session)
        patch.record(500 if turn < 2 else 5)
        patch.stop()
        zero_page(patch, 1)
        patch.start()
        if turn == 0:
            patch.deliver()
    assert len(set_aside(patch)) == FILES_KEPT == len(list(patch.path.parent.glob("*damaged*")))
    assert {record.session for record in patch.deliver()[1]} == {sessions[1], *sessions[-2:]}


def test_the_fault_stands_for_ten_minutes_however_quick_the_delivery(patch):
    patch.stop()
    zero_page(patch, 2)
    patch.start()
    assert all(FaultKind.DISK in patch.courier.commit() for _ in range(120))
    assert not [patch.courier.commit() for _ in range(3)][-1]
