"""Real processes over pseudo-terminals."""

import json
import signal
import sys
from pathlib import Path

import pytest

from edge.config import JournalConfig
from edge.events import Alert, Beat, Gap
from edge.service.journal import Journal
from hil.processes import Process
from hil.wires import FaultyCable
from host_tools.cli import run
from host_tools.demo.cable import Cable
from host_tools.ward.collector.status import status_line
from tests.edge.service.support import records_in
from tests.processes import PATIENCE_S


@pytest.fixture
def cable(tmp_path):
    with FaultyCable(tmp_path) as cable:
        yield cable


def test_export_equals_analyze_despite_noise_a_late_host_unplugging_and_a_killed_collector(
    chain, cable, record
):
    cable.fault_share, cable.bytes_per_s = 5e-4, 8000
    patch = chain.patch("--source", f"replay:{record}", "--serial", cable.patch_port, "--speed", "40")
    chain.wait_for(lambda: "tracking" in patch.output)
    collector = chain.collector("--serial", cable.host_port)
    chain.wait_for_beats(30)
    cable.unplug()
    chain.wait_for(lambda: not chain.store.patches()[0].connected)
    assert "LINK LOST" in status_line(chain.store, chain.store.patches()[0])
    assert "fetal" not in status_line(chain.store, chain.store.patches()[0]).split("[")[0]
    cable.plug()
    chain.wait_for_beats(200)
    collector.kill()
    chain.collector("--serial", cable.host_port)
    assert patch.wait(PATIENCE_S) == 0
    assert chain.exported() == [chain.analyzed(record)] and cable.faults > 3


def test_after_a_killed_patch_all_that_was_journalled_arrives_and_the_break_shows(
    chain, cable, record, capsys
):
    patch = chain.patch("--source", "simulated", "--serial", cable.patch_port, "--speed", "100")
    log = chain.folder / "journal.db-wal"
    chain.wait_for(lambda: log.exists() and log.stat().st_size > 100_000)
    patch.kill()
    journal = Journal(JournalConfig(chain.folder / "journal.db"))
    records = records_in(b"".join(frame for _, frame in journal.after(-1, 10**6)))
    journal.close()
    chain.collector("--serial", cable.host_port)
    assert (
        chain.patch("--source", f"replay:{record}", "--serial", cable.patch_port, "--speed", "0").wait(
            PATIENCE_S
        )
        == 0
    )

    first, second = chain.store.sessions()
    journalled = [item for entry in records for item in entry.items if isinstance(item, Beat)]
    assert list(chain.store.read(first.id, Beat)) == journalled and len(journalled) > 30
    assert [gap.time_s for gap in chain.store.read(first.id, Gap)] == [first.duration_s] and second.ended
    assert run(["list", "--db", str(chain.database)]) == 0
    assert "cut off, then a gap of" in capsys.readouterr().out


def test_several_patches_a_scan_a_second_reader_and_a_clean_stop(chain, tmp_path, capsys):
    cables = [chain.enter_context(Cable(tmp_path, name)) for name in ("one", "two")]
    for name, cable in zip(("one", "two"), cables, strict=True):
        chain.start(
            "edge",
            "run",
            "--source",
            "simulated",
            "--name",
            name,
            "--serial",
            cable.patch_port,
            "--speed",
            "20",
        )
    assert run(["scan", "--no-ble", "--json", "--seconds", "100", "--serial", cables[0].host_port]) == 0
    assert [entry["patch"] for entry in json.loads(capsys.readouterr().out)] == ["one"]
    collector = chain.collector(*(word for cable in cables for word in ("--serial", cable.host_port)))

    def both_live():
        lines = [status_line(chain.store, patch) for patch in chain.store.patches()]
        return len(lines) == 2 and all("fetal 1" in line and "leads 4/4" in line for line in lines)

    chain.wait_for(both_live)
    second = chain.collector("--serial", cables[0].host_port)
    assert second.wait(PATIENCE_S) == 2 and "another process has the port" in second.output
    chain.wait_for(lambda: not any(session.missing_records for session in chain.store.sessions()))
    collector.popen.send_signal(signal.SIGINT)
    assert collector.wait(PATIENCE_S) == 0
    assert [(patch.name, patch.connected) for patch in chain.store.patches()] == [
        ("one", False),
        ("two", False),
    ]


def test_the_config_s_limits_raise_an_alert_that_a_script_can_read(chain, cable):
    config = chain.folder / "patch.toml"
    config.write_text("[alerts]\nbradycardia_bpm = 60\ntachycardia_bpm = 100\ntachycardia_after_s = 3")
    collector = chain.collector("--serial", cable.host_port, "--json")
    chain.patch("--config", config, "--source", "simulated", "--serial", cable.patch_port, "--speed", "20")

    def alarming():
        lines = [json.loads(line) for line in collector.output.splitlines() if line.startswith("{")]
        return [line for line in lines if line["alerts"] == ["tachycardia"] and line["state"] == "live"]

    assert 110 < chain.wait_for(alarming)[0]["status"]["fetal_bpm"] < 170
    assert chain.wait_for(alarming)[0]["out_of_limits"]  # by the patch's limits, which the host was told
    assert chain.wait_for(lambda: next(chain.store.read(1, Alert), None)).time_s < 20  # it may be backlog


def test_the_manual_s_receiver_gets_every_fetal_beat(chain, cable, record):
    manual = (Path(__file__).parents[4] / "docs/protocol.md").read_text()
    (script := chain.folder / "receiver.py").write_text(manual.split("```python")[1].split("```")[0])
    receiver = Process([sys.executable, script, cable.host_port])
    chain.callback(receiver.kill)
    patch = chain.patch("--source", f"replay:{record}", "--serial", cable.patch_port, "--speed", "0")
    assert patch.wait(PATIENCE_S) == 0
    receiver.kill()
    receiver.wait(PATIENCE_S)
    rows = [line.split(",") for line in chain.analyzed(record).splitlines()]
    assert sorted(map(float, receiver.output.split())) == [float(row[0]) for row in rows if row[1] == "fetal"]


def test_the_emulated_chip_s_raw_recording_replays_to_the_same_beats(chain, cable):
    chain.collector("--serial", cable.host_port)
    options = ("--serial", cable.patch_port, "--speed", "0", "--seconds", "50", "--raw", chain.folder / "raw")
    assert chain.patch("--source", "emulated:lead-off", *options).wait(PATIENCE_S) == 0
    [header] = (chain.folder / "raw").glob("*.hea")
    assert chain.exported() == [chain.analyzed(header)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--serial PORT or --ble NAME"),
        (["--serial", "nonsense://x"], "nonsense"),
        (["--ble", "a", "--ble", "b", "--ble-adapter", "virtual:1", "--passkey", "123456"], "NAME=DIGITS"),
    ],
)
def test_bad_usage(tmp_path, capsys, arguments, message):
    assert run(["collect", "--db", str(tmp_path / "x.db"), *arguments]) == 2
    assert message in capsys.readouterr().err
