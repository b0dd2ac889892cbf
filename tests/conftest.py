import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from companion.base.errors import InputError
from companion.base.extras import import_extra

# Without cached bytecode, each command that a test starts would compile SciPy again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATA = Path(os.environ.get("GAMMAHOUND_DATA", Path(__file__).parents[2] / "shared" / "data"))
SYSTEM_FIXTURES = {"rs", "chromium"}


def pytest_addoption(parser):
    parser.addoption(
        "--system-packages",
        action="store_true",
        help="run only the tests that need libusb or Chromium, and fail if either is missing",
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--system-packages"):
        others = [item for item in items if SYSTEM_FIXTURES.isdisjoint(item.fixturenames)]
        config.hook.pytest_deselected(items=others)
        items[:] = [item for item in items if item not in others]


def go_without(config, reason):
    (pytest.fail if config.getoption("--system-packages") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def rs(pytestconfig):
    """pyrealsense2. Every test that opens a RealSense or its recording must ask for this."""
    try:
        return import_extra("pyrealsense2", "realsense")
    except InputError as error:
        reason = str(error)
    return go_without(pytestconfig, reason)


@pytest.fixture(scope="session")
def chromium(pytestconfig):
    """The browser's path."""
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    return next(found, None) or go_without(pytestconfig, "Chromium is not on PATH")


@pytest.fixture(scope="session")
def real_data():
    """Maps a name such as `forests/spruces.csv` to its path; skips the test if it is absent."""

    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"outside data is absent: {name} (set GAMMAHOUND_DATA)")
        return DATA / name

    return find
