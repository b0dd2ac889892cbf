"""What a release offered still works, and the check notices when it does not."""

import re
import sys
import types
from pathlib import Path

import pytest

from tests.release import command_line, python_api, runs
from tests.release.check import assert_keys_kept, broken, json_keys, releases
from tools.cli import sim

LISTED_RUNS = {name for listed in releases().values() for name in listed["json"]}


def test_every_name_call_command_flag_and_setting_of_each_release_still_works():
    assert releases()
    assert broken() == []


@pytest.mark.parametrize("name", [name for name in runs.QUICK if name in LISTED_RUNS])
def test_a_command_still_prints_its_keys(name):
    assert_keys_kept(name, runs.output_of(name))


def test_the_keys_of_every_released_command_are_checked_by_some_test():
    tests = "".join(
        path.read_text("utf-8") for path in Path(__file__).parents[1].rglob("test_*.py")
    )
    assert {*runs.QUICK, *re.findall(r'assert_keys_kept\("(.+?)"', tests)} >= LISTED_RUNS
    for listed in releases().values():
        with_json = {path for path, accepted in listed["commands"].items() if "--json" in accepted}
        assert with_json == {f"gammahound {name.partition(',')[0]}" for name in listed["json"]}


def test_a_lost_module_name_method_and_flag_are_each_reported(monkeypatch):
    monkeypatch.setitem(sys.modules, "protocol.crc", None)
    monkeypatch.delattr("hw.FOLDER")
    monkeypatch.delattr("protocol.layout.Layout.fits")
    kept = [one for one in sim.command.params if one.name != "seed"]
    monkeypatch.setattr(sim.command, "params", kept)
    assert {line.partition(":")[0] for line in broken()} == {
        "protocol.crc",
        "hw.FOLDER",
        "protocol.layout.Layout.fits",
        "gammahound sim",
    }


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        (lambda a, b=0, d=0, *, c=0, e=0: 0, True),
        (lambda a=0, b=0, c=0: 0, True),
        (lambda *args, **kwargs: 0, True),
        (lambda b, a=0, *, c=0: 0, False),
        (lambda a, d=0, b=0, *, c=0: 0, False),
        (lambda a, renamed=0, *, c=0: 0, False),
        (lambda a, b, *, c=0: 0, False),
        (lambda a, *, b=0, c=0: 0, False),
        (lambda a, /, b=0, *, c=0: 0, False),
        (lambda a, b=0: 0, False),
        (lambda a, b=0, *, c=0, d: 0, False),
        (3, False),
    ],
)
def test_a_forwarded_function_is_kept_only_if_every_old_call_binds(monkeypatch, now, is_kept):
    module = types.ModuleType("old")
    module.__getattr__ = lambda name: now if name == "f" else getattr(object, name)
    monkeypatch.setitem(sys.modules, "old", module)
    assert (python_api.breaks("old", {"f": "(a, b=..., *, c=...)"}) == []) == is_kept


@pytest.mark.parametrize(
    ("module", "name", "was"),
    [
        ("protocol.layout", "Layout.never_set", "attribute"),
        ("protocol.layout", "Layout.fits", "attribute"),
        ("mcu_firmware.boards.pico2", "main", "()"),
    ],
)
def test_attributes_and_board_code_are_compared_too(module, name, was):
    assert len(python_api.breaks(module, {name: was})) == 1


def test_a_new_need_is_a_break_and_a_dropped_one_is_not():
    found = command_line.breaks("x", ["a", "a=b", "needs a"], ["a", "c", "needs c"])
    assert found == ["x: a=b is gone", "x: needs c"]
    now = ["old", "needs old.a", "optional", "needs optional.a", "new", "needs new", "needs new.a"]
    assert command_line.breaks("x", ["old"], now) == ["x: needs old.a", "x: needs new"]


def test_keys_are_found_at_any_depth_and_a_lost_one_fails():
    printed = {"rows": [{"a": {"b": 1}}], "stages": {"any": {"hz": 1}}}
    expected = {"rows", "rows[].a", "rows[].a.b", "stages", "stages.*", "stages.*.hz"}
    assert json_keys(printed) == expected
    with pytest.raises(AssertionError, match="log_is_whole"):
        assert_keys_kept("report", {"report": "report.html"})
