"""Lists all that a release promises: `python -m tests.release.make_list CHECKOUT`.

It writes VERSION.toml beside this file, once for each release; a list is never edited. The runs
compile the checkout's flight code, which takes minutes, so an unfinished list is resumed.
"""

import argparse
import importlib
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import tomli_w

from tests.release import check, command_line, python_api


def make_list(checkout):
    """Nothing of the product may have been imported yet, as the checkout's must be found first."""
    sys.path.insert(0, str(checkout))
    os.environ["PYTHONPATH"] = str(checkout)
    for package in map(importlib.import_module, python_api.PACKAGES):
        assert Path(package.__file__).is_relative_to(checkout), package
    runs = importlib.import_module("tests.release.runs")
    project = tomllib.loads((checkout / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=checkout, text=True).strip()
    earlier = check.releases().get(project["version"], {"commit": commit, "json": {}})
    if earlier["commit"] != commit:
        sys.exit(f"{project['version']} is listed already, from {earlier['commit']}")
    listed = {
        "commit": commit,
        "json": earlier["json"],
        "commands": command_line.commands(),
        "settings": {name: command_line.settings(name) for name in command_line.SETTINGS},
        "python": {name: python_api.describe(name) for name in _modules(checkout)},
    }
    path = Path(__file__).with_name(f"{project['version']}.toml")
    path.write_text(tomli_w.dumps(listed), encoding="utf-8")
    for name in runs.RUNS:
        if name not in listed["json"]:
            print(f"running {name}", file=sys.stderr)
            listed["json"][name] = sorted(check.json_keys(runs.output_of(name)))
            path.write_text(tomli_w.dumps(listed), encoding="utf-8")
    return path


def _modules(checkout):
    for package in python_api.PACKAGES:
        for path in sorted((checkout / package).rglob("*.py")):
            name = ".".join(path.relative_to(checkout).with_suffix("").parts)
            if "._" not in (name := name.removesuffix(".__init__")):
                yield name


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    print(make_list(parser.parse_args().checkout.resolve()))
