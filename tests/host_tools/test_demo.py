import re

from host_tools.cli import run


def test_the_whole_chain_twice_into_one_folder(tmp_path, capsys):
    for session in (1, 2):
        assert run(["demo", "--out", str(tmp_path), "--minutes", "0.5"]) == 0
        printed = capsys.readouterr().out
        assert "0 records lost" in printed and float(re.search(r"fetal beats: ([\d.]+)", printed)[1]) > 0.95
        assert all(
            (tmp_path / f"demo-{session}{suffix}").stat().st_size for suffix in (".beats.csv", ".html")
        )
