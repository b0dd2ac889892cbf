"""A machine with nothing but uv: no libusb, and no browser."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from companion.base.errors import InputError
from companion.base.extras import import_extra

NEEDY = ("tests/companion/cameras/test_realsense.py", "tests/report/test_in_a_browser.py")


@pytest.fixture
def bare_python(tmp_path):
    """Runs Python with nothing on PATH, and an empty file where the loader first seeks libusb."""
    if sys.platform != "linux":
        pytest.skip("only Linux's loader is fooled this way")
    (tmp_path / "libusb-1.0.so.0").touch()
    places = {"LD_LIBRARY_PATH": str(tmp_path), "PATH": str(tmp_path)}

    def run(*arguments):
        command, root = [sys.executable, "-m", *arguments], Path(__file__).parents[1]
        return subprocess.run(
            command, env=os.environ | places, cwd=root, capture_output=True, text=True, check=False
        )

    return run


def test_the_tests_that_need_more_skip_and_say_why_unless_they_are_demanded(bare_python):
    lenient = bare_python("pytest", *NEEDY, "-p", "no:cacheprovider")
    assert lenient.returncode == 0, lenient.stdout
    assert "Chromium is not on PATH" in lenient.stdout
    assert "pyrealsense2" in lenient.stdout
    strict = bare_python("pytest", *NEEDY, "-p", "no:cacheprovider", "--system-packages")
    assert strict.returncode == 1
    assert "skipped" not in strict.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("failure", "advice"),
    [
        ("libusb-1.0.so.0: cannot open shared object file", "`sudo apt install libusb-1.0-0`"),
        ("/lib/libudev.so.1: file too short", "`sudo apt install libudev1`"),
        ("/lib/libc.so.6: version `GLIBC_2.38' not found", "a system library: .*GLIBC_2.38"),
        ("No module named 'needy'", "`uv sync --extra realsense`"),
    ],
)
def test_an_extra_that_will_not_load_names_what_to_install(monkeypatch, tmp_path, failure, advice):
    (tmp_path / "needy.py").write_text(f"raise ImportError({failure!r})")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=advice):
        import_extra("needy", "realsense")
