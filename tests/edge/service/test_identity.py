import sqlite3
import zlib
from dataclasses import replace

import pytest

from edge.config import ConfigError
from edge.protocol import Decoder, FaultKind, SetStamp, encode
from edge.service import identity
from edge.service.identity import SESSION_LIMIT, Identity
from tests.edge.service.card import Patch, files_limited_to

SMALL_BYTES = 1024  # as on a full card: the journal cannot grow, and a small file can be overwritten


@pytest.fixture
def patch(tmp_path):
    patch = Patch(tmp_path / "card")
    patch.say(SetStamp(71))
    return patch


def copy(patch, letter):
    return patch.path.with_name(f"journal.db.id-{letter}")


def run_an_earlier_release(patch, number=None):
    """It adds a session to the journal, and knows nothing of the files beside it."""
    with sqlite3.connect(patch.path) as db:
        [about] = Decoder().feed(db.execute("SELECT description FROM sessions").fetchone()[0])
        about = replace(about, patch=number or about.patch, first_stamp=None, stamp=None)
        about = replace(about, session=patch.session + (-5 if number else 1 << 20))
        db.execute("DELETE FROM sessions")
        db.execute("INSERT INTO sessions VALUES (?, ?)", (about.session, encode(about)))
        db.execute("UPDATE patch SET id = ?", (about.patch,))
    db.close()
    return about.session


@pytest.mark.parametrize("size_bytes", [SMALL_BYTES, 0])
def test_sessions_rise_while_the_card_is_full(patch, size_bytes):
    number, sessions = patch.number, [patch.session]
    with files_limited_to(size_bytes):
        for _ in range(12):
            patch.restart()
            sessions.append(patch.session)
            assert patch.number == number and FaultKind.DISK in patch.courier.commit()
    patch.restart()
    assert sorted({*sessions, patch.session}) == [*sessions, patch.session]
    assert len(list(patch.path.parent.glob("*.id-*"))) == 2


def test_a_stamp_given_on_a_full_card_is_kept_and_ends_its_session(patch):
    patch.record(5)
    patch.courier.commit()
    session = patch.session
    with files_limited_to(SMALL_BYTES):
        patch.say(SetStamp(72))
        patch.stop()
    patch.start()
    assert patch.stamps() == (72, 72) and patch.deliver()[0][session].stamp == 72


def test_a_stamp_that_cannot_be_stored_never_lets_the_older_one_come_back(patch):
    with files_limited_to(0):
        assert patch.about(SetStamp(72)).stamp == 72
        assert "identity" in patch.courier.commit()[FaultKind.DISK]
        patch.stop()
    for _ in range(2):
        patch.start()
        assert patch.stamps() == (None, 0)
        patch.stop()
    patch.start()
    patch.say(SetStamp(0))
    patch.restart()
    assert patch.stamps() == (0, 0)


def test_it_is_stored_as_soon_as_the_card_takes_it(patch):
    with files_limited_to(0):
        patch.say(SetStamp(72))
    assert not patch.courier.commit()
    patch.cut_power()
    patch.start()
    assert patch.stamps() == (72, 72)


def test_a_start_that_cannot_write_is_not_sure_of_its_stamp(patch):
    patch.stop()
    with files_limited_to(0):
        patch.start()
        assert patch.stamps() == (None, 0)
    patch.restart()
    assert patch.stamps() == (None, 0)


@pytest.mark.parametrize("content", [None, b"", bytes(128), "one bit"])
@pytest.mark.parametrize("letters", ["a", "b", "ab"])
def test_one_copy_is_enough_and_with_none_the_journal_gives_the_number(patch, letters, content):
    number, session = patch.number, patch.session
    patch.stop()
    for path in (copy(patch, letter) for letter in letters):
        if content is None:
            path.unlink()
        else:
            path.write_bytes(path.read_bytes().replace(b"\x47", b"\x46") if content == "one bit" else content)
    patch.start()
    assert patch.number == number and patch.session > session
    assert patch.stamps() == ((None, 0) if letters == "ab" else (71, 71))
    assert copy(patch, "a").read_bytes() == copy(patch, "b").read_bytes()


def test_a_power_cut_between_the_copies_and_another_in_the_next_write(patch, monkeypatch):
    older = copy(patch, "b").read_bytes()
    patch.say(SetStamp(72))
    patch.stop()
    copy(patch, "b").write_bytes(older)

    def tear(path, data):
        path.write_bytes(data[:20])
        raise SystemExit

    with monkeypatch.context() as cut, pytest.raises(SystemExit):
        cut.setattr(identity, "overwrite_durably", tear)
        Identity(patch.path).new_session()
    patch.start()
    assert patch.stamps() == (72, 72)


def test_a_copy_that_missed_a_write_never_speaks_for_the_patch(patch, monkeypatch):
    write = identity.overwrite_durably

    def write_only_a(path, data):
        if path == copy(patch, "b"):
            raise OSError(5, "Input/output error")
        write(path, data)

    with monkeypatch.context() as failing, files_limited_to(SMALL_BYTES):
        failing.setattr(identity, "overwrite_durably", write_only_a)
        patch.say(SetStamp(72))
        patch.stop()
    copy(patch, "a").write_bytes(b"")
    patch.start()
    assert patch.stamps() == (None, 0)


def test_the_copies_are_private_and_overwritten_in_place(patch):
    def places():
        return [
            (one.st_ino, one.st_size, one.st_mode & 0o077) for one in (copy(patch, x).stat() for x in "ab")
        ]

    before = places()
    patch.say(SetStamp(2**53 - 1))
    assert places() == before and [one[1:] for one in before] == [(128, 0)] * 2


def test_deleting_the_journal_keeps_the_patch_and_deleting_all_makes_a_new_one(patch):
    number, session = patch.number, patch.session
    patch.stop()
    patch.path.unlink()
    patch.start()
    assert patch.number == number and patch.session > session and patch.stamps() == (71, 71)
    patch.stop()
    for path in patch.path.parent.glob("journal.db*"):
        path.unlink()
    patch.start()
    assert patch.number != number and patch.stamps() == (0, 0)


@pytest.mark.parametrize("new_number", [None, 12345])
def test_after_an_earlier_release_has_run_the_stamp_is_in_doubt(patch, new_number):
    number = patch.number
    patch.stop()
    session = max(run_an_earlier_release(patch, new_number), patch.session)
    patch.start()
    assert patch.number == (new_number or number) and patch.session > session and patch.stamps() == (None, 0)


def test_a_crash_loop_does_not_use_up_the_session_numbers():
    kept = Identity(None)
    for _ in range(400_000):
        kept.new_session()
    assert kept.session < SESSION_LIMIT - 1_000_000
    kept.session = SESSION_LIMIT - 3
    assert [kept.new_session(), kept.new_session()] == [SESSION_LIMIT - 2, SESSION_LIMIT - 1]
    with pytest.raises(ConfigError, match="no session numbers left"):
        kept.new_session()


def test_a_later_format_is_refused_untouched(patch):
    patch.stop()
    body = b"FPID\2" + copy(patch, "a").read_bytes()[5:-4]
    copy(patch, "a").write_bytes(later := body + zlib.crc32(body).to_bytes(4, "little"))
    with pytest.raises(ConfigError, match="Upgrade"):
        patch.start()
    assert copy(patch, "a").read_bytes() == later
