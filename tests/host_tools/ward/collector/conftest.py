import pytest

from host_tools.cli import run
from tests.processes import Chain


@pytest.fixture(scope="session")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("record") / "labour.hea"
    assert run(["simulate", str(path), "--scenario", "labour", "--seconds", "150"]) == 0
    return path


@pytest.fixture
def chain(tmp_path):
    with Chain(tmp_path) as chain:
        yield chain
