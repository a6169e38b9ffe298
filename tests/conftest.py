import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "browser: drives the page in Chromium; `make test-page` runs these")


def pytest_itemcollected(item):
    if "browser" in getattr(item, "fixturenames", ()):
        item.add_marker("browser")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("FETALPATCH_DATA")
    if not folder:
        pytest.skip("needs real recordings: set FETALPATCH_DATA (see docs/data.md)")
    return Path(folder)
