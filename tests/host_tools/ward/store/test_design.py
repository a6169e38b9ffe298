"""What the store promises beyond its rows."""

import re
import sqlite3
from pathlib import Path

import pytest

import host_tools
from host_tools.errors import Failure
from host_tools.ward.store import Store, Writer
from host_tools.ward.study.history import history
from host_tools.ward.study.participants import admit, discharge
from tests.host_tools.ward.study.support import Patch


def test_all_sql_is_in_the_store():
    root = Path(host_tools.__file__).parent
    sql = re.compile(
        r"\b(SELECT|INSERT|UPDATE|DELETE|REPLACE) [^\"]*\b(FROM|INTO|SET)\b|\bquery\(|\.execute\("
    )
    holders = {path.parent for path in root.rglob("*.py") if sql.search(path.read_text("utf-8"))}
    assert holders == {root / "ward/store"}


def test_a_commit_reaches_the_disk_on_macos_too(site):
    assert site.writer._connection.execute("SELECT * FROM pragma_synchronous").fetchone() == (2,)
    assert site.writer._connection.execute("PRAGMA fullfsync").fetchone() == (1,)


def test_an_sqlite_that_is_too_old_is_named_before_anything_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    for opener in (Store, Writer):
        with pytest.raises(Failure, match=r"needs 3\.35"):
            opener(tmp_path / "ward.db")
    assert not list(tmp_path.iterdir())


def test_the_work_of_listing_grows_no_faster_than_the_participants(site):
    patch, steps = Patch(site), []
    site.store.query("PRAGMA synchronous = OFF")
    site.writer._connection.execute("PRAGMA synchronous = OFF")
    for batch in range(2):
        for number in range(20 * (1 + 2 * batch)):
            patch.start(), patch.play(1), admit(site.store, 1, f"P{batch}-{number}"), patch.play(8)
            patch.disconnect(), site.writer.note_silences(), site.writer.commit(), discharge(site.store, 1)
        counted = []
        site.store._connection.set_progress_handler(lambda: counted.append(1), 100)  # noqa: B023
        history(site.store)
        site.store._connection.set_progress_handler(None, 0)
        steps.append(len(counted))
    assert steps[1] <= 1.2 * 4 * steps[0]
