import os
from pathlib import Path

import pytest
from hypothesis import settings

from support import unavailable
from support.physionet import mock_physionet

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def drives_browser(item):
    return item.path.parent.name == "browser"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Shares the work out so that the workers end together.

    A file goes to one worker whole, to build its fixtures once. The browser's tests come last and
    are dealt singly, the long journeys first.
    """
    items.sort(key=lambda item: (drives_browser(item), item.path.stem != "test_journeys"))
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker(pytest.mark.data)
        if not drives_browser(item) and config.pluginmanager.hasplugin("xdist"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("BEATALIGN_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        unavailable("BEATALIGN_TEST_DATA does not name the folder of public recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def physionet_home(tmp_path_factory):
    """Every test, and every process it starts, knows PhysioNet only as this mock on loopback."""
    with (
        mock_physionet(tmp_path_factory.mktemp("site")) as mock,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("BEATALIGN_PHYSIONET_URL", mock.url)
        patch.delenv("BEATALIGN_PHYSIONET_MIRROR_URL", raising=False)
        patch.setenv("BEATALIGN_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "127.0.0.1")
        yield mock
