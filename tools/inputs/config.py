"""The settings file of `run`: the companion's tables, the tube, and the airframe's profile."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import hw
from companion.base.errors import InputError
from companion.radiation.background import Background
from companion.settings import Settings
from tools.inputs.profile import apply_profile, load_profile
from tools.inputs.settings import Table, build, merge, parse_assignment, read_toml

FORMAT_VERSION = 1
_UNMEASURED = Background(1, 4.0)  # so vague that it supports no verdict


@dataclass(frozen=True)
class Config(Settings):
    """The settings of `run`: the companion's, and the tube's profile."""

    # A tube profile, by name or file. A survey needs one with a measured background.
    tube: str | None = None


def load_config(path: Path | None, assignments: Iterable[str]) -> Config:
    """The reference airframe, with the file and then each `KEY=VALUE` laid over it.

    The tube's profile fills in the `radiation.*` keys that those leave out.
    """
    table = {"airframe": read_toml(hw.REFERENCE_AIRFRAME)}
    table = merge(table, {} if path is None else _table(path))
    for assignment in assignments:
        table = merge(table, parse_assignment(assignment))
    config = build(Config, table)
    if config.tube is None:
        return config
    radiation = apply_profile(load_profile(config.tube), config.radiation)
    return build(Config, merge({"radiation": vars(radiation)}, table))


def background_of(config: Config) -> Background:
    """The tube's measured background. A survey is refused without one."""
    background = None if config.tube is None else load_profile(config.tube).measured_background
    if background is None and config.mission.task == "survey":
        raise InputError(
            "a survey needs the tube's background: measure it with `gammahound bench background "
            "--save tube.toml`, then pass `--tube tube.toml`"
        )
    return background or _UNMEASURED


def _table(path: Path) -> Table:
    table = merge({}, read_toml(path))
    if str(version := table.pop("version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise InputError(f"{path}: is version {version!r}; this release reads {FORMAT_VERSION}")
    detector = table.get("detector")
    for section, key in ((table, "tube"), (detector, "model"), (detector, "labels")):
        named = section.get(key) if isinstance(section, dict) else None
        if section and isinstance(named, str) and (path.parent / named).is_file():
            section[key] = str(path.parent / named)  # a file that it names may lie beside it
    return table
