"""A flight's pulses and track as CSV files."""

import bisect
import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from companion.base.errors import InputError
from companion.log.fields import Fields
from companion.log.mcap_file import FlightLog, read_flight_log
from protocol.codes import STATE_NAMES

_PULSES = ("time_s", "range_m", "flight")
_TRACK = (
    *("time_s", "state", "x_m", "y_m", "z_m", "speed_mps", "battery_v"),
    *("vehicle_x_m", "vehicle_y_m", "vehicle_z_m", "range_m", "flight"),
)
_SKIPPED = ("/input", "/camera", "/cloud", "/body", "/imu", "/truth")
_ENCODING = "utf-8-sig"  # without the mark, Excel reads a legacy code page
_FRESH_S = 0.5
# Where the list separator is a semicolon, a spreadsheet splits there even inside quotes.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


def write_sheets(log_path: Path, pulses_path: Path, track_path: Path) -> bool:
    """Write a log's pulses and track as CSV.

    Returns whether the log was whole. Only an earlier export is ever replaced.
    """
    log = read_flight_log(log_path, _SKIPPED)
    try:
        sheets = {pulses_path: [_PULSES, *_pulses(log)], track_path: [_TRACK, *_track(log)]}
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{log_path}: not laid out as a flight log ({error!r})") from None
    try:
        for path, rows in sheets.items():
            _check_replaceable(path, rows[0])
        for path, rows in sheets.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("w", encoding=_ENCODING, newline="") as file:
                csv.writer(file).writerows(rows)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return log.whole


def _check_replaceable(path: Path, names: Sequence[str]) -> None:
    if path.exists():
        with path.open(encoding=_ENCODING, errors="replace") as earlier:
            if earlier.readline(1000).strip() != ",".join(names):
                raise InputError(f"{path} exists and is not an export; name a folder with --out")


def _label(log: FlightLog) -> str:
    """The flight's name, for each row.

    The words after the user's name keep it from being read as a number or a date.
    """
    name, seed = str(log.header.get("scenario", "flight")), log.header.get("seed")
    label = f"{name} (real)" if seed is None else f"{name} (seed {seed})"
    return _FORMULA.sub(r"\1'", "".join(one if one.isprintable() else " " for one in label))


def _pulses(log: FlightLog) -> Iterator[Sequence[str]]:
    label = _label(log)
    for batch in log.topics.get("/pulses", []):
        for time_s in batch["times_s"]:
            yield f"{time_s:.6f}", _cell(_target(log, time_s).get("range_m")), label


def _track(log: FlightLog) -> Iterator[Sequence[str]]:
    label = _label(log)
    for status in log.topics.get("/status", []):
        target, velocity = _target(log, status["time_s"]), status["velocity"]
        speed_mps = None if None in velocity else math.hypot(*velocity)
        vehicle = (*target.get("position", [None] * 3), target.get("range_m"))
        figures = map(_cell, (*status["position"], speed_mps, status["battery_v"], *vehicle))
        yield f"{status['time_s']:.6f}", STATE_NAMES[status["state"]], *figures, label


def _target(log: FlightLog, time_s: float) -> Fields:
    """The target's latest message; empty unless the vehicle was being tracked just then."""
    targets = log.topics.get("/target", [])
    at = bisect.bisect(targets, time_s, key=lambda target: target["time_s"])
    return targets[at - 1] if at and time_s - targets[at - 1]["seen_s"] < _FRESH_S else {}


def _cell(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"
