import os
from pathlib import Path

import pytest
from hypothesis import settings

from support import unavailable

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("BEATALIGN_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        unavailable("BEATALIGN_TEST_DATA does not name the folder of public recordings")
    return Path(folder).resolve()
