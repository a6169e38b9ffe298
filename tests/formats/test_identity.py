"""The first format of the patch's identity, which is never written again, and journals from before it."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.edge.service.card import Patch

HERE = Path(__file__).parent
PAGE_BYTES = 4096


@pytest.mark.parametrize("letter", "ab")
def test_either_copy_of_version_1(tmp_path, letter):
    shutil.copy(HERE / f"identity-v1/journal.db.id-{letter}", tmp_path)
    patch = Patch(tmp_path)
    assert patch.number == 0xA1B2C3D4E5F6 and 0 < patch.session - 5_000_000_000 < 1 << 16
    assert patch.stamps() == (0x123456789ABC, 0x123456789ABC)


@pytest.mark.parametrize("zeroed_page", [None, 1, 2, 3])
def test_release_0_1_s_journal_gives_its_number_and_its_sessions_have_no_stamp(tmp_path, zeroed_page):
    path = Path(shutil.copy(HERE / "v1/journal.db", tmp_path))
    with closing(sqlite3.connect(path)) as db:
        number, session, count = db.execute(
            "SELECT patch.id, sessions.id, count(*) FROM patch, sessions, records"
        ).fetchone()
    if zeroed_page:
        with path.open("r+b") as file:
            file.seek((zeroed_page - 1) * PAGE_BYTES)
            file.write(bytes(PAGE_BYTES))
    patch = Patch(tmp_path)
    assert bool(patch.journal.faults) == bool(zeroed_page)
    assert patch.number == number and patch.session > session and patch.stamps() == (None, 0)
    described, records = patch.deliver()
    about = described[session]
    assert len(records) == count and (about.first_stamp, about.stamp) == (None, None)
    assert about.duration_s == max(record.time_s for record in records)
    patch.restart()
    assert patch.number == number and not patch.journal.faults
    patch.stop()
    path.unlink()
    patch.start()
    assert patch.number == number
