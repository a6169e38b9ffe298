"""Files that release 0.1 wrote. Every later release must open them, so they are never written again.

The journal holds 20 s of the emulated chip. The database has them as session 2, and a short run after.
"""

import re
import shutil
from pathlib import Path

import pytest

from edge.config import JournalConfig, load_config
from edge.events import Beat, FetalComplex, SignalState, Status
from edge.links.ble_identity import identity_in
from edge.service.journal import Journal
from host_tools.cli import run
from host_tools.ward.store import Store
from tests.edge.service.support import Pair


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).with_name("v1"), tmp_path / "v1")


def test_the_database(old):
    with Store(old / "ward.db") as store:
        assert [(session.name, session.ended) for session in store.sessions()] == [
            ("bed-1-2", True),
            ("bed-1-1", True),
        ]
        assert [(note.time_s, note.text) for note in store.notes(1)] == [(12.0, "turned on her side")]
        assert store.latest(2, Status).state == SignalState.TRACKING
        assert len(store.latest(2, FetalComplex).microvolts) == 4
    assert run(["export", "--db", str(old / "ward.db"), "--out", str(old / "out"), "--format", "csv"]) == 0
    then, now = ((folder / "bed-1-2.beats.csv").read_text().splitlines() for folder in (old, old / "out"))
    assert len(then) == 73 and all(new.startswith(line) for line, new in zip(then, now, strict=True))


def test_the_journal_is_delivered_and_the_database_takes_more(old):
    with Store(old / "ward.db") as store:
        expected = list(store.events(2))
    pair = Pair(old, Journal(JournalConfig(old / "journal.db")))
    pair.drain()
    assert list(pair.store.events(pair.store.sessions()[0].id)) == expected and len(expected) > 100

    (old / "again").mkdir()
    shutil.copy(old / "ward.db", old / "again/host.db")
    pair = Pair(old / "again", pair.journal)
    pair.record(3)
    pair.drain()
    assert len(pair.store.patches()) == 1 and len(list(pair.store.read(3, Beat))) == 3


def test_the_config_with_every_key_set(old):
    path = old / "patch.toml"
    path.write_text(re.sub(r"^# (\w+ = )", r"\1", path.read_text(), flags=re.M))
    config = load_config(path)
    assert (config.name, config.source, config.serial.port) == ("bed-1", "ads1298", "/dev/serial0")
    assert (config.adc.leads, config.wiring.drdy_line, config.alerts.tachycardia_after_s) == (4, 25, 120)
    path.write_text('ble = {passkey = "004711", keys = "keys"}\nraw.folder = "raw"')
    config = load_config(path)
    assert (config.ble.passkey, config.ble.keys, config.raw.folder) == ("004711", old / "keys", old / "raw")


def test_the_ble_identity(old):
    identity = identity_in(old)
    assert (identity.address, identity.passkey) == ("EC:CC:12:68:11:DF", 534350)
