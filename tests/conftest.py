import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("FETALPATCH_DATA")
    if not folder:
        pytest.skip("needs real recordings: set FETALPATCH_DATA (see docs/data.md)")
    return Path(folder)
