"""Compares today's code with the list of each release, which `make_list` wrote beside this file."""

import functools
import tomllib
import warnings
from pathlib import Path

from tests.release import command_line, python_api

# The keys within these come from the data: a class, a topic, or a stage that had time to run.
_NAMED_BY_DATA = ("ap50_by_class", "differences", "stages")


@functools.cache
def releases():
    paths = sorted(Path(__file__).parent.glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8")) for path in paths}


def broken():
    """A line for each module, name, argument, command, flag or settings key that stopped working.

    Every call imports and looks up afresh, but a module that `sys.modules` holds counts as there.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        return [line for listed in releases().values() for line in _breaks(listed)]


def _breaks(listed):
    for module, names in listed["python"].items():
        yield from python_api.breaks(module, names)
    commands = command_line.commands()
    for path, accepted in listed["commands"].items():
        yield from command_line.breaks(path, accepted, commands.get(path, ()))
    for name, keys in listed["settings"].items():
        try:
            yield from command_line.breaks(name, keys, command_line.settings(name))
        except (ImportError, AttributeError) as error:
            yield f"{name}: {error}"


def json_keys(value, path=""):
    """Every key at any depth, such as `rows[].planner`."""
    found = set()
    if isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{'*' if path in _NAMED_BY_DATA else key}".removeprefix(".")
            found |= {inner, *json_keys(item, inner)}
    elif isinstance(value, list):
        found = found.union(*(json_keys(item, f"{path}[]") for item in value))
    return found


def assert_keys_kept(run, printed):
    """`printed` is the JSON object of a command like the one that `runs.py` calls `run`."""
    lists = [listed["json"][run] for listed in releases().values() if run in listed["json"]]
    assert lists, f"no release lists the keys of {run!r}"
    lost = sorted(set().union(*lists) - json_keys(printed))
    assert not lost, f"`{run} --json` has lost keys of a release: {', '.join(lost)}"
