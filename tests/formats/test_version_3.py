"""The host's database in version 3, and the way there. The sample is never written again.

It holds a hand-over out of range, an undated test, a question that waits, an erased stay and a past alarm.
"""

import csv
import json
import shutil
import subprocess
import sys

import pytest

from host_tools.cli import run
from host_tools.ward.store import Store
from host_tools.ward.study.alarms import standing_alarms
from tests.formats.released import run_in, unpack
from tests.formats.test_version_2 import SAMPLES, dump

RELEASE = "4767ee4"
# All that version 2 could make of a ward, by its own code: the database, and what it then exported.
OLD_WARD = """
import contextlib, io, sys, time, types
from pathlib import Path
from host_tools.cli import run
from host_tools.store import reader
sys.modules["tests"] = tests = types.ModuleType("tests")
tests.__path__ = ["tests"]
from tests.host_tools.study.support import OFF, Patch, Site

now = [1_800_000_000.0]
time.time, site = lambda: now[0], Site(Path("."))

def do(line, *more):
    with contextlib.redirect_stdout(io.StringIO()) as said:
        assert run([*line.split(), "--db=ward.db", *more]) == 0, line
    return said.getvalue()

def play(patch, seconds, *rest, sent=True, **fields):
    now[0] += seconds
    records = patch.record(seconds, *rest, **fields)
    if sent:
        site.writer.heard(patch.id)
        patch.send(records)
    return records

one, two = Patch(site), Patch(site, "bed-2", 2)
play(one, 20, woman=1)
do("admit --patch=bed-1 --participant=P1 --gestation=38+2"), do("note --participant=P1 --add=early")
play(one, 60, 55.0, woman=1), do("alarms --patch=bed-1 --acknowledge"), play(one, 20, woman=1)
do("assign --session=bed-1-1 --participant=P1 --from=5")
now[0] += 3 * 3600
one.start(), play(one, 30, woman=1), do("note --participant=P1 --add=later"), one.disconnect()
backlog = play(one, 20, woman=1, sent=False)
do("discharge --patch=bed-1"), do("admit --patch=bed-1 --participant=P2")
backlog += play(one, 30, woman=2, sent=False)
one.connect(), one.send(backlog, is_live=False), play(one, 10, woman=2)
one.start(), site.store.query("UPDATE sessions SET clock_set = 0 WHERE id = ?", one.number)
site.store._connection.commit(), play(one, 30, woman=2)
do("discharge --patch=bed-1"), do("admit --patch=bed-1 --participant=GONE"), play(one, 30, woman=3)
do("erase --participant=GONE --yes"), play(one, 20, woman=4)
now[0] += 2 * 86_400
two.start(), play(two, 5, woman=1), do("admit --patch=bed-2 --participant=P1"), play(two, 30, woman=1)
play(two, 10, None, leads=OFF), play(two, 50, 55.0, woman=5), two.disconnect()
do("export --out=then")
Path("then.json").write_text(do("list --recordings --json"))
site.close()
"""
DIES_WHILE_FILLING = """
import os, sys
from host_tools.ward.store import Store, upgrade_3

def fill(query, whole=upgrade_3.fill):
    query("PRAGMA cache_size = 1")  # so that half-made pages reach the disk
    left = iter(range(int(sys.argv[2])))
    whole(lambda *statement: os._exit(9) if next(left, None) is None else query(*statement))
    os._exit(9)

upgrade_3.fill = fill
Store(sys.argv[1])
"""


def assert_same_tables(then, now):
    """Columns may be added. Clock times are left out where they would depend on the time zone."""
    tables = sorted(path.name for path in then.glob("*.csv"))
    assert tables
    for name in tables:
        old, new = (list(csv.DictReader((at / name).read_text().splitlines())) for at in (then, now))
        for old_row, new_row in zip(old, new, strict=True):
            if then.is_relative_to(SAMPLES):
                old_row.pop("clock_time", None)
            assert old_row.items() <= new_row.items(), name


def test_the_sample(tmp_path, capsys):
    copy = shutil.copy(SAMPLES / "v3/ward.db", tmp_path)
    assert run(["list", f"--db={copy}", "--recordings", "--json"]) == 0
    rows = [row for row in json.loads(capsys.readouterr().out) if row["participant"]]
    assert sorted((row["name"], row["time_source"], row["question"]) for row in rows) == [
        ("P1", "host", None),
        ("P1-visit-2", "none", None),
        ("P1-visit-3", "host", None),
        ("P2", "host", "leads_off"),
    ]
    with Store(copy) as store:
        assert {"past_alarm", "same_woman"} <= {
            one.kind for one in standing_alarms(store, store.patches())[1]
        }
        assert store.wearers(1)[1].erased
    assert run(["export", f"--db={copy}", f"--out={tmp_path}"]) == 0
    assert_same_tables(SAMPLES / "v3", tmp_path)


def test_every_recording_of_version_2_is_as_it_was(tmp_path, capsys):
    unpack(RELEASE, tmp_path, "tests/host_tools/study/support.py", "tests/host_tools/sessions.py")
    made = run_in(tmp_path, OLD_WARD)
    assert made.returncode == 0, made.stderr.decode()
    database = f"--db={tmp_path / 'ward.db'}"
    assert run(["list", database, "--recordings", "--json"]) == 0
    then, now = json.loads((tmp_path / "then.json").read_text()), json.loads(capsys.readouterr().out)
    assert {"P1", "P1-visit-2", "P2"} < {row["name"] for row in then}
    assert then == [{key: row[key] for key in then[0]} for row in now]
    assert run(["export", database, f"--out={tmp_path / 'now'}"]) == 0
    assert_same_tables(tmp_path / "then", tmp_path / "now")
    capsys.readouterr()
    assert run(["alarms", database, "--patch=bed-2", "--json"]) == 0
    assert [one["kind"] for one in json.loads(capsys.readouterr().out)] == [
        "bradycardia",
        "link_lost",
        "same_woman",
    ]


@pytest.mark.parametrize("statements", [2, 15, 999])
def test_a_migration_that_is_killed_leaves_version_2_whole_and_is_done_again(tmp_path, statements):
    copy, tables = (
        shutil.copy(SAMPLES / "v2/ward.db", tmp_path),
        ("sessions", "stays", "alarms", "notes", "log"),
    )
    before = dump(copy, tables)
    assert subprocess.run([sys.executable, "-c", DIES_WHILE_FILLING, copy, str(statements)]).returncode == 9
    assert dump(copy, tables) == before and before[0] == 2
    assert run(["export", f"--db={copy}", f"--out={tmp_path}", "--participant=P001"]) == 0
    assert_same_tables(SAMPLES / "v2", tmp_path)
