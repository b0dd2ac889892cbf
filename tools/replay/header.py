"""What a log says about its flight beforehand, and the way back from that to settings."""

import contextlib
import hashlib
import platform
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import companion
import protocol
from companion.base.errors import InputError
from companion.log.fields import Fields
from companion.radiation.background import Background
from companion.settings import Settings
from protocol import schema
from tools.inputs.detector import BUILT_IN
from tools.inputs.settings import as_table, build, merge, parse_assignment

_PACKAGES = ("gammahound", "numpy", "scipy", "numba", "opencv-python-headless", "ai-edge-litert")
_NEED_PIXELS = ("detector", "odometry")
_AT_CAPTURE = {"serial", "width", "height", "fps", "delay_s"}


def flight_header(name: str, settings: Settings, background: Background, **more: Any) -> Fields:
    """A log's header: the settings, background, calibration and versions, and `more`."""
    radiation = settings.radiation
    return {
        "scenario": name,
        **more,
        "settings": as_table(settings),
        "background": vars(background),
        "calibration": {
            "camera_mount": vars(settings.mount),
            "camera_delay_s": settings.camera.delay_s,
            "tube": {"dead_time_s": radiation.dead_time_s, "chi_m2": radiation.chi_m2},
        },
        "versions": versions(settings),
    }


def versions(settings: Settings) -> dict[str, str]:
    """The version of all that could make a replay differ. `code` and `model` are checksums."""
    folders = (Path(package.__file__ or "").parent for package in (companion, protocol))
    found = {
        "code": _checksum([path for folder in folders for path in sorted(folder.rglob("*.py"))]),
        "model": _checksum([settings.detector.model or BUILT_IN]),
        "protocol": str(schema.VERSION),
        "python": platform.python_version(),
        "machine": f"{platform.system()} {platform.machine()}",
    }
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def settings_of(header: Fields, assignments: Sequence[str], pixels: bool) -> Settings:
    """The flight's own settings, with changes. One that could have no effect is refused."""
    fields = Settings.__dataclass_fields__
    table = {key: part for key, part in header["settings"].items() if key in fields}
    for assignment in assignments:
        change, key = merge({}, parse_assignment(assignment)), assignment.partition("=")[0].strip()
        ((section, part),) = change.items()
        if section not in fields and section in header["settings"]:
            raise InputError(f"--set {key}: that made the flight, which a replay cannot change")
        if section == "camera" and isinstance(part, dict) and _AT_CAPTURE & set(part):
            raise InputError(f"--set {key}: the logged frames were already taken with it")
        if section in _NEED_PIXELS and not pixels:
            raise InputError(f"--set {key}: needs the pixels of a flight logged with --pixels")
        table = merge(table, change)
    return build(Settings, table)


def _checksum(paths: Sequence[Path]) -> str:
    try:
        return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]
    except OSError:  # a model that is named, but not needed and not here
        return "absent"
