"""Reads what a recording holds of the camera's motion: IMU samples, and true positions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from companion.base.arrays import Floats
from companion.base.errors import InputError
from companion.settings.airframe import GRAVITY
from tools.inputs.layout import words_of
from tools.inputs.numbers import to_floats
from tools.inputs.table import Table
from tools.inputs.text import text_blocks

BODY_FROM_OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
"""Takes x right, y down and z forward to x forward, y left and z up."""

_MAX_BYTES = 200_000_000
_LEVER_ARM = "camera_from_imu_m"
_LONGEST_LEVER_M = 1.0
_GRAVITY_WITHIN_MPS2 = 3.0
_FASTEST_USUAL_RAD_S = 10.0
# What each column may be headed, without its unit.
_TIME = "t|time|timestamp|stamp"
_IMU_COLUMNS = (
    _TIME,
    *(f"(g|w|gyro?|gyroscope){axis}" for axis in "xyz"),
    *(f"(a|acc|accel|accelerometer){axis}" for axis in "xyz"),
)
_POSITION_COLUMNS = (_TIME, *(f"[tp]?{axis}" for axis in "xyz"))


@dataclass(frozen=True)
class ImuSamples:
    """Readings of an instant, in time order, in the camera's axes with x forward and z up.

    `camera_m` is where the camera is from the IMU, in those axes.
    """

    times_s: Floats
    gyro_rad_s: Floats
    accel_mps2: Floats
    camera_m: Floats


def read_imu(path: Path) -> ImuSamples:
    """Read rows of time, gyro and accelerometer, in axes with x right, y down and z forward."""
    rows, titles = _timed_rows(path, _IMU_COLUMNS, "time, gyro x y z and accelerometer x y z")
    turn_rad_s, force = np.median(np.linalg.norm(rows[:, 1:].reshape(-1, 2, 3), axis=2), axis=0)
    if abs(force - GRAVITY) > _GRAVITY_WITHIN_MPS2:
        raise InputError(
            f"{path}: the accelerometer's median is {force:.3g}, not about {GRAVITY:.1f}; "
            "columns 5 to 7 must hold it, in m/s²"
        )
    if turn_rad_s > _FASTEST_USUAL_RAD_S:
        raise InputError(f"{path}: the gyro's median is {turn_rad_s:.3g}; it must be in rad/s")
    optical = rows[:, 1:4], rows[:, 4:], _lever_arm(path, titles)
    return ImuSamples(rows[:, 0], *(vectors @ BODY_FROM_OPTICAL.T for vectors in optical))


def read_positions(path: Path) -> Floats:
    """Read a TUM trajectory as rows of time, x, y and z, in time order."""
    return _timed_rows(path, _POSITION_COLUMNS, "time, x, y and z")[0]


def _timed_rows(path: Path, headings: Sequence[str], holds: str) -> tuple[Floats, list[str]]:
    """Return the columns, by name if all are headed and else by position, and the title lines."""

    def fits(name: str, heading: str) -> bool:
        return bool(re.fullmatch(f"({heading})(s|m|rads|ms2|mps2)?", "".join(words_of(name))))

    def is_known(name: str) -> bool:
        return any(fits(name, heading) for heading in headings)

    table = Table(path, text_blocks(path, _MAX_BYTES), is_known)
    if len(table.sample) < len(headings):
        raise InputError(f"{path}: each row must hold {holds}")
    named = [[k for k, name in enumerate(table.names) if fits(name, one)] for one in headings]
    rows = table.every_number([ks[0] for ks in named] if all(named) else range(len(headings)))
    return rows[np.unique(rows[:, 0], return_index=True)[1]], table.titles


def _lever_arm(path: Path, titles: list[str]) -> Floats:
    for title in titles:
        _, found, rest = title.lower().partition(_LEVER_ARM)
        if found:
            decimal = "." if "." in rest else ","
            marks = r"[\s;:=|\"]+" if decimal == "," else r"[\s;:=|\",]+"
            cells = [cell.strip(",") for cell in re.split(marks, rest) if cell.strip(",")]
            arm = to_floats(cells, decimal)
            if len(arm) != 3 or not np.linalg.norm(arm) <= _LONGEST_LEVER_M:
                raise InputError(f"{path}: {_LEVER_ARM} must be three numbers, in metres")
            return arm
    return np.zeros(3)
