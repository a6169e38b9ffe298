import json
from pathlib import Path

from host_tools.cli import run


def test_the_whole_chain_twice_into_one_folder(tmp_path, capsys):
    command = ["demo", "--out", str(tmp_path), "--minutes", "0.5"]
    assert run(command) == 0
    printed = capsys.readouterr().out
    assert "0 records lost" in printed and "demo-1.html" in printed
    assert run([*command, "--json", "--scenario", "twins"]) == 0
    outcome = json.loads(capsys.readouterr().out)
    assert outcome["records_lost"] == 0 and outcome["f1"] > 0.95
    sizes = {Path(file).name: Path(file).stat().st_size for file in outcome["files"]}
    assert sizes["demo-2.beats.csv"] and sizes["demo-2.twin.csv"] and sizes["demo-2.html"]
