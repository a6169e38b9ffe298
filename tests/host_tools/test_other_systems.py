"""The host in a Python that lacks what Windows and a Mac lack. `.ci/windows` uses the real thing."""

import json
import os
import subprocess
import sys

import pytest

NOT_LINUX = """
import multiprocessing, os, select, stat, subprocess, sys, sysconfig
import serial  # it has a module for each system

def only_sockets(reading, writing, failing, timeout_s=None, wait=select.select):
    for each in (*reading, *writing):
        if not stat.S_ISSOCK(os.fstat(each if isinstance(each, int) else each.fileno()).st_mode):
            raise OSError(10038, "An operation was attempted on something that is not a socket")
    return wait(reading, writing, failing, timeout_s)

select.select = only_sockets
del os.openpty, os.eventfd, os.fork, os.sched_getaffinity, os.fchmod, select.poll
sys.modules.update(dict.fromkeys(["tty", "pty", "termios", "fcntl", "resource", "kernels.lanes_avx2"]))
multiprocessing.set_start_method("spawn")
sysconfig.get_config_vars()
sys.platform = "freebsd"  # which no library takes for Linux, and none needs more modules for
"""


@pytest.fixture
def fetalpatch(tmp_path):
    if sys.platform != "linux":
        pytest.skip("the other tests already run on such a system")
    (tmp_path / "sitecustomize.py").write_text(NOT_LINUX)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "PYTHONIOENCODING": "cp1252"}

    def run(line):
        command = [sys.executable, "-m", "host_tools", *line.split()]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="cp1252")
        assert done.returncode == 0 and "sitecustomize" not in done.stderr, done.stderr
        return done.stdout

    return run


def test_the_demo_needs_no_pseudo_terminals_and_no_avx2_build(fetalpatch):
    outcome = json.loads(fetalpatch("demo --minutes 0.6 --scenario normal --json"))
    assert outcome["fetal_beats"] > 40 and outcome["records_lost"] == 0


def test_a_batch_needs_no_fork_and_prints_any_name_in_any_code_page(fetalpatch, tmp_path):
    fetalpatch("simulate one.hea --seconds 20")
    (tmp_path / "two.hea").write_text((tmp_path / "one.hea").read_text())
    assert "\\u65e5" in fetalpatch("analyze one.hea two.hea --out 日 --jobs 2 --no-report")
    assert (tmp_path / "日/one.beats.csv").read_text() == (tmp_path / "日/two.beats.csv").read_text()
