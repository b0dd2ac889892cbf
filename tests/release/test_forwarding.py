"""The forwarding table gives the same objects, warns, and has no row to spare."""

import importlib
import subprocess
import sys

import pytest

from companion import moved
from tests.release.check import broken

ROWS = [(table, old) for table in ("MODULES", "NAMES") for old in getattr(moved, table)]


def forget_old_names():
    for old in moved.MODULES:
        parent, _, name = old.rpartition(".")
        if sys.modules.pop(old, None) is not None and parent in sys.modules:
            vars(sys.modules[parent]).pop(name, None)


@pytest.fixture(autouse=True)
def _afresh():
    forget_old_names()
    yield
    forget_old_names()


def test_an_old_module_is_the_new_one_and_says_where_it_went():
    with pytest.warns(
        DeprecationWarning, match="companion.service is now companion.flight.service"
    ):
        old = importlib.import_module("companion.service")
    assert old is importlib.import_module("companion.flight.service")


@pytest.mark.parametrize(("old", "new"), moved.NAMES.items())
def test_a_name_that_left_its_module_is_the_same_object(old, new):
    def find(path):
        module, _, name = path.rpartition(".")
        return getattr(importlib.import_module(module), name)

    with pytest.warns(DeprecationWarning, match="is now"):
        assert find(old) is find(new)


def test_a_program_that_begins_with_an_old_import_runs():
    code = "from tools.onboard.operator import Operator; from companion import errors"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.parametrize(("table", "old"), ROWS)
def test_the_release_check_fails_without_any_one_row(monkeypatch, table, old):
    monkeypatch.delitem(getattr(moved, table), old)
    assert [line for line in broken() if line.startswith(old)]
