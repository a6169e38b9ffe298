import json

import numpy as np
from scipy.io import savemat

from host_tools.cli import run
from tests.hal.recordings.support import signal


def test_it_says_what_was_found_and_why(tmp_path, capsys):
    values = signal()
    values[500:750] = np.nan
    contents = {"first": values, "second": values, "dt": 0.002, "labels": ["A", "Scalp", "B"], "unit": "uV"}
    savemat(path := tmp_path / "r.mat", contents)
    assert run(["inspect", str(path)]) == 2
    assert "several recordings: first; second" in capsys.readouterr().err
    assert run(["inspect", str(path), "--variable", "second"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for fact in (
        "variables: second",
        "from the variable dt",
        "0.5 s are gaps",
        "2 Scalp uV 500 Hz left out: a scalp",
    ):
        assert fact in shown
    assert run(["inspect", str(path), "--variable", "second", "--leads", "2", "--json"]) == 0
    assert [channel["used"] for channel in json.loads(capsys.readouterr().out)["channels"]] == [
        False,
        True,
        False,
    ]
    assert run(["analyze", str(path), "--variable", "second", "--out", str(tmp_path), "--no-report"]) == 0


def test_the_channels_are_shown_even_if_the_file_is_then_refused(tmp_path, capsys):
    np.save(tmp_path / "r.npy", signal())
    assert run(["inspect", str(tmp_path / "r.npy")]) == 2
    shown = capsys.readouterr()
    assert shown.out.count("no rate") == 3 and "--rate" in shown.err
