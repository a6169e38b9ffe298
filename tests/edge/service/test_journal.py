import sqlite3

import msgpack
import pytest

from edge.config import ConfigError, JournalConfig
from edge.protocol import Description, FaultKind, encode
from edge.service import journal as journal_module
from edge.service.journal import Journal
from edge.service.keys import key_of
from hal.framing import frame


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state" / "journal.db"


def fill(journal, sequences, size=100):
    for sequence in sequences:
        empty = [3, 7, sequence, 0, [], b""]
        padding = b"x" * (size - len(frame(msgpack.packb(empty))))
        journal.add(key_of(7, sequence), frame(msgpack.packb([*empty[:-1], padding])))


def sequences_in(journal):
    return [key - key_of(7, 0) for key, _ in journal.after(-1, 10**6)]


def test_what_is_not_acknowledged_outlasts_the_process(path):
    journal = Journal(JournalConfig(path))
    journal.describe(7, about := encode(Description(journal.patch, 7, 0, False, 1000, ("A1",), "test")))
    fill(journal, range(5))
    journal.commit()
    fill(journal, range(5, 8))
    for sequence in (1, 6, 1, 99):
        journal.acknowledge(key_of(7, sequence))
    assert sequences_in(journal) == [0, 2, 3, 4, 5, 7] and len(journal) == 6
    journal.close()
    again = Journal(JournalConfig(path))
    assert sequences_in(again) == [0, 2, 3, 4, 5, 7] and len(again) == 6
    assert (again.patch, again.description(7)) == (journal.patch, about) and again.new_session() > 7
    assert path.stat().st_mode & 0o077 == 0


def test_records_acknowledged_in_time_never_touch_the_disk(path):
    journal = Journal(JournalConfig(path))
    log = path.with_name("journal.db-wal")
    size = log.stat().st_size
    for sequence in range(50):
        fill(journal, [sequence])
        journal.acknowledge(key_of(7, sequence))
        journal.commit()
    assert log.stat().st_size == size


def test_the_default_size_holds_a_week_at_the_link_s_full_budget(path):
    journal, seconds = Journal(JournalConfig(path)), 13 * 200
    for sequence in range(seconds):
        fill(journal, [sequence], 150 + 13 * 150 * (sequence % 13 == 0))
    journal.close()
    assert path.stat().st_size / seconds * 7 * 86400 < JournalConfig().max_mib * 2**20


def test_a_full_journal_drops_its_oldest_and_says_so(path):
    journal = Journal(JournalConfig(path, max_mib=0.1))
    for start in range(0, 3000, 50):
        fill(journal, range(start, start + 50))
        journal.commit()
    assert sequences_in(journal) == list(range(journal.dropped, 3000)) and journal.dropped > 1000
    assert FaultKind.JOURNAL_FULL in journal.faults
    for sequence in range(3000):
        journal.acknowledge(key_of(7, sequence))
    journal.commit()
    assert (journal.faults, len(journal)) == ({}, 0)
    journal.close()
    assert path.stat().st_size < 0.12 * 2**20


def test_on_a_full_disk_records_wait_in_bounded_memory(path, monkeypatch):
    monkeypatch.setattr(journal_module, "MEMORY_BYTES", 50_000)
    journal = Journal(JournalConfig(path))
    journal._db.execute("PRAGMA max_page_count = 5")
    fill(journal, range(600))
    journal.commit()
    assert "full" in journal.faults[FaultKind.DISK]
    assert sequences_in(journal) == list(range(100, 600)) and journal.dropped == 100
    journal._db.execute("PRAGMA max_page_count = 100000")
    journal.commit()
    assert journal.faults == {} and sequences_in(journal) == list(range(100, 600))


def test_a_disk_fault_stands_until_a_write_succeeds_even_with_nothing_to_store(path):
    journal = Journal(JournalConfig(path))
    journal._db.execute("PRAGMA query_only = ON")
    fill(journal, [0])
    journal.commit()
    journal.acknowledge(key_of(7, 0))
    journal._db.execute("PRAGMA query_only = OFF")
    size = path.with_name("journal.db-wal").stat().st_size
    assert FaultKind.DISK in journal.faults
    journal.commit()
    assert journal.faults == {} and path.with_name("journal.db-wal").stat().st_size > size


def test_a_corrupt_journal_is_set_aside_as_it_is_and_monitoring_goes_on(path):
    journal = Journal(JournalConfig(path))
    fill(journal, range(500))
    journal.close()
    path.write_bytes(damaged := path.read_bytes()[:6000])
    journal = Journal(JournalConfig(path))
    fill(journal, range(3))
    journal.commit()
    assert "damaged" in journal.faults[FaultKind.DISK] and len(journal) == 3
    assert path.with_name("journal.db.damaged-1").read_bytes() == damaged
    journal.close()
    assert sequences_in(Journal(JournalConfig(path))) == [0, 1, 2]


def test_what_is_not_ours_to_use_is_refused_untouched(path, tmp_path):
    held = Journal(JournalConfig(path))
    with pytest.raises(ConfigError, match="another service"):
        Journal(JournalConfig(path))
    held.close()
    with sqlite3.connect(path) as db:
        db.execute("PRAGMA user_version = 2")
    db.close()
    with pytest.raises(ConfigError, match="Upgrade"):
        Journal(JournalConfig(path))
    (notes := tmp_path / "notes.txt").write_text("not a database " * 20)
    with pytest.raises(ConfigError, match="not usable as a journal"):
        Journal(JournalConfig(notes))
    assert notes.read_text() == "not a database " * 20
    sqlite3.connect(tmp_path / "other.db").execute("CREATE TABLE t (x)").connection.close()
    with pytest.raises(ConfigError, match="not a patch's journal"):
        Journal(JournalConfig(tmp_path / "other.db"))
    (zeros := tmp_path / "zeros.img").write_bytes(bytes(40960))
    with pytest.raises(ConfigError, match="not usable as a journal"):
        Journal(JournalConfig(zeros))
    assert {one.name for one in tmp_path.iterdir()} == {"state", "notes.txt", "other.db", "zeros.img"}
