"""From a command's arguments to counts: a file or a port, a background, a check source."""

import math
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

from companion.base.errors import InputError
from companion.radiation.background import Background
from companion.radiation.source import source_cps
from companion.settings.radiation import RadiationSettings
from tools.bench.counters.connection import Device
from tools.bench.counts import CountLog
from tools.bench.health import examine
from tools.bench.logs.hints import Hints
from tools.bench.logs.read import read_log
from tools.bench.quantities import DURATION, RATE
from tools.cli.bench.live import count_live
from tools.cli.bench.options import dead_time_of
from tools.inputs.profile import Profile


def require_one(file: object, device: Device | None, name: str = "FILE") -> None:
    """Refuse unless exactly one of a file and a port was given."""
    if bool(file) == bool(device):
        raise InputError(f"give either a {name} or --port PORT")


def counts_from(
    file: Path | None, device: Device | None, hints: Hints, start_s: float, seconds: float | None
) -> CountLog:
    """Count live from the device if there is one, or else read the file."""
    if device:
        return count_live(device, seconds, hints.hold_off_s)
    assert file is not None
    return read_part(file, hints, start_s, seconds)


def read_part(path: Path, hints: Hints, start_s: float, seconds: float | None) -> CountLog:
    """Read a log, and keep `seconds` of its live time from `start_s`."""
    if path.is_char_device():
        raise InputError(f"{path}: is a device; to count from it, use --port {path}")
    log = read_log(path, hints)
    if not start_s and not seconds:
        return log
    part = log.data.between(start_s, start_s + (seconds or math.inf))
    if part is None:
        raise InputError(
            f"{path}: --start and --seconds leave no whole interval of its {log.data.live_s:,.0f} s"
        )
    return replace(log, data=part)


def find_background(
    text: str | None, hints: Hints, tube: Profile, warnings: list[str]
) -> Background | None:
    """The background from `--background`, or else the one that was saved in the profile."""
    if text is None:
        return tube.measured_background
    if not text.strip():
        raise InputError("--background is empty")
    if Path(text).exists() or not re.fullmatch(r"[-+\d.,e ]+(cp[sm]|/[\d. ]+[a-z]*)?", text, re.I):
        return _measured(Path(text), hints, tube, warnings)
    try:
        counts, slash, time = text.partition("/")
        if not slash:
            return Background.exact(RATE.parse(text))
        if not counts.strip().isdecimal() or not 0 < int(counts) < 1e12:
            raise ValueError(f"{counts!r} is not a whole number of counts above zero")
        return Background(int(counts), DURATION.parse(time))
    except ValueError as error:
        raise InputError(f"--background: {error}") from None


def _measured(path: Path, hints: Hints, tube: Profile, warnings: list[str]) -> Background:
    log = _read_with_shared_hints(path, hints, warnings)
    health = examine(log.data, dead_time_of(tube))
    if health.fault:
        raise InputError(f"{path}: cannot serve as a background, since {health.warnings[0]}")
    warnings += [f"in the background: {warning}" for warning in (*log.warnings, *health.warnings)]
    return log.background


def _read_with_shared_hints(path: Path, hints: Hints, warnings: list[str]) -> CountLog:
    """Read a background's log, with the reading flags if they suit it.

    The reading flags may have been meant for the other file alone.
    """
    unaided = Hints(hold_off_s=hints.hold_off_s, pause_s=hints.pause_s)
    if hints == unaided:
        return read_log(path, hints)
    try:
        plain = read_log(path, unaided)
    except InputError:
        return read_log(path, hints)
    try:
        told = read_log(path, hints)
    except InputError:
        return plain
    if not math.isclose(told.background.cps, plain.background.cps, rel_tol=1e-3):
        warnings.append(
            f"the reading flags make the background {told.background.cps:.3g} cps, not "
            f"{plain.background.cps:.3g}; if they are not meant for it, give it as COUNTS/TIME"
        )
    return told


def calibrated_cps(tube: Profile, settings: RadiationSettings, distance_m: float) -> float:
    """What the profile's check source adds today at that distance."""
    if tube.check_source is None:
        raise InputError("--distance needs a calibrated --profile; or give the rate as --source")
    return source_cps(tube.check_source.cps_at_1m_on(date.today()), settings.chi_m2, distance_m)
