"""A flight of the EuRoC MAV data set: its IMU, its ground truth and its camera's calibration."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from companion.base.arrays import Floats
from companion.base.errors import InputError
from companion.base.frames import Intrinsics, Mount
from tools.inputs.text import read_text

_MAX_BYTES = 100_000_000
# Columns are the forward, left and up axes in the optical frame.
_FROM_OPTICAL = np.array([[0.0, -1, 0], [0, 0, -1], [1, 0, 0]])


@dataclass(frozen=True)
class Euroc:
    """One EuRoC flight.

    `imu` has rows of time, gyro and accelerometer. The rest is the truth, at its own times.
    """

    imu: Floats
    times_s: Floats
    positions: Floats
    rotations: Floats
    biases: Floats
    mount: Mount
    lens: Intrinsics
    size: Floats


def read_euroc(folder: Path) -> Euroc:
    """Read imu0.csv, gt.csv and cam0.yaml. Times are seconds from the first IMU sample."""
    imu, truth = _numbers(folder / "imu0.csv", 7), _numbers(folder / "gt.csv", 17)
    for table in (truth, imu):
        table[:, 0] = (table[:, 0] - imu[0, 0]) / 1e9
    truth = truth[(truth[:, 0] >= 0) & (truth[:, 0] <= imu[-1, 0])]
    if len(truth) < 2:
        raise InputError(f"{folder}: the IMU and the ground truth do not overlap in time")
    pose, lens, size = _calibration(folder / "cam0.yaml", data=16, intrinsics=4, resolution=2)
    pose = pose.reshape(4, 4)
    rotations = Rotation.from_quat(np.roll(truth[:, 4:8], -1, axis=1)).as_matrix()
    mount = Mount(pose[:3, :3] @ _FROM_OPTICAL, pose[:3, 3].copy())
    known = (truth[:, 0], truth[:, 1:4], rotations, truth[:, 11:])
    return Euroc(imu, *known, mount, Intrinsics(*lens), size)


def _numbers(path: Path, columns: int) -> Floats:
    lines = [line for line in read_text(path, _MAX_BYTES).split("\n") if line.strip()[:1].isdigit()]
    try:
        table = np.loadtxt(lines or ["0"], delimiter=",", ndmin=2)
    except ValueError as error:
        raise InputError(f"{path}: not as EuRoC writes it: {error}") from None
    if (
        table.shape[1] != columns
        or not np.isfinite(table).all()
        or (np.diff(table[:, 0]) <= 0).any()
    ):
        raise InputError(f"{path}: must have {columns} columns of numbers, the first a rising time")
    return table


def _calibration(path: Path, **counts: int) -> list[Floats]:
    text, lists = read_text(path, _MAX_BYTES), []
    for key, count in counts.items():
        found = re.search(rf"\b{key}\s*:\s*\[(.*?)\]", text, re.DOTALL)
        values = re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", found[1] if found else "")
        if len(values) != count:
            raise InputError(f"{path}: `{key}` must be a list of {count} numbers")
        lists.append(np.array(values, float))
    return lists
