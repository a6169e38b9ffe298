"""Keeping the computer awake, against stand-ins for each system's own means."""

import ctypes
import os
import sys
from types import SimpleNamespace

import httpx
import pytest

from hil.processes import Process
from host_tools.ward.host import awake
from host_tools.ward.host.awake import Awake

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")

HOLDS = 'echo "$@" > "$0.held"; for last; do :; done; "$last"; rm "$0.held"'
REFUSES = "echo 'Failed to inhibit: Access denied' >&2; exit 1"
COLLECT = """
import pathlib, sys
from host_tools import cli
from host_tools.ward.host import awake
awake.SYSTEMD_RUNS, awake.sys = pathlib.Path("/"), type("Linux", (), {"platform": "linux"})
cli.main()
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(awake, "SYSTEMD_RUNS", tmp_path)

    def install(script, name="systemd-inhibit", platform="linux"):
        monkeypatch.setattr(awake, "sys", SimpleNamespace(platform=platform))
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
        return tmp_path / f"{name}.held"

    return install


def collect(chain):
    options = ["--db", chain.database, "--serial", chain.folder / "absent", "--serve", "0"]
    collector = Process([sys.executable, "-c", COLLECT, "collect", *options])
    chain.callback(collector.kill)
    return collector


@pytest.mark.parametrize(
    ("script", "name", "platform", "asked"),
    [
        (HOLDS, "systemd-inhibit", "linux", "--mode=block --what=sleep:handle-lid-switch cat"),
        (f'case "$*" in *lid*) {REFUSES};; esac; {HOLDS}', "systemd-inhibit", "linux", "--what=sleep cat"),
        (HOLDS, "caffeinate", "darwin", "-i -s cat"),
    ],
)
def test_the_hold_lasts_as_long_as_the_block(chain, stand_in, script, name, platform, asked):
    held = stand_in(script, name, platform)
    with Awake() as hold:
        assert asked in chain.wait_for(lambda: held.exists() and held.read_text())
    chain.wait_for(lambda: not held.exists())
    assert hold.may_sleep() is None


def test_the_hold_ends_with_a_killed_collector(chain, stand_in):
    held, collector = stand_in(HOLDS), collect(chain)
    chain.wait_for(held.exists)
    collector.popen.kill()  # it alone, not its group
    chain.wait_for(lambda: not held.exists())


def test_a_refusal_is_logged_once_and_told_to_the_page(chain, stand_in):
    stand_in(REFUSES)
    collector = collect(chain)
    url = chain.wait_for(lambda: collector.output.partition("page is at ")[2].split())[0]
    said = chain.wait_for(
        lambda: httpx.get(f"{url}api/host", trust_env=False, timeout=120).json()["may_sleep"]
    )
    assert "Access denied" in said and "power settings" in said
    assert chain.wait_for(lambda: collector.output.count(said)) == 1


def test_a_system_without_the_means_says_so(chain, stand_in, monkeypatch):
    stand_in(HOLDS)
    monkeypatch.setattr(awake, "SYSTEMD_RUNS", chain.folder / "absent")
    with Awake() as hold:
        assert "systemd is not running" in chain.wait_for(hold.may_sleep)


@pytest.mark.parametrize("answer", [0x80000000, 0])
def test_windows_is_asked_and_released(monkeypatch, answer):
    asked = []
    kernel32 = SimpleNamespace(SetThreadExecutionState=lambda flags: asked.append(flags.value) or answer)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(awake, "sys", SimpleNamespace(platform="win32"))
    with Awake() as hold:
        assert asked == [0x80000001] and (hold.may_sleep() is None) == bool(answer)
    assert asked == [0x80000001, 0x80000000]
