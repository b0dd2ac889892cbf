"""Plays a TUM folder with an IMU through the whole odometry, and scores it against the truth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from companion.base.arrays import Floats
from companion.base.errors import InputError, JobError
from companion.base.frames import Mount
from companion.base.rotations import matrix
from companion.link.messages import ImuBatch
from companion.odometry.calibration import degrees_apart
from companion.odometry.inertial import exp
from companion.odometry.masks import Vehicles
from companion.odometry.sources import Fix, VisualInertial
from companion.settings import Settings
from protocol.schema import ACCEL_MPS2_PER_COUNT, GYRO_RAD_S_PER_COUNT
from tools.benchmarks.odometry.replay import aligned_rms_m
from tools.inputs.motion import ImuSamples, read_imu, read_positions
from tools.inputs.tum import TumFolder
from tools.sim.perception import TimedWorker

_IMU_AHEAD_S = 0.12  # of a frame: enough for any delay that the odometry finds


@dataclass(frozen=True)
class Played:
    """How the odometry did on a recording.

    `mount_error_deg` is what is left at the end, and `start_s` counts from the first frame.
    """

    rms_m: float
    path_m: float
    start_s: float
    lost_frames: int
    mount_error_deg: float
    depth_scale: float


def play(folder: Path, settings: Settings, wrong_deg: Floats, frames: float = math.inf) -> Played:
    """Run the odometry on a TUM folder, and score it.

    The odometry is given a mount that is turned by the rotation vector `wrong_deg`.
    """
    imu, truth = read_imu(folder / "imu.txt"), read_positions(folder / "groundtruth.txt")
    given = Mount(exp(np.radians(wrong_deg)), imu.camera_m)
    fixes = list(_fixes(TumFolder(folder, own_clock=True), imu, settings, given, frames))
    if not fixes:
        raise InputError(f"{folder}: the IMU and the images do not overlap in time")
    poses = [fix.pose for fix in fixes if fix.pose is not None]
    if not poses:
        raise JobError(f"{folder}: the odometry never started: {fixes[-1].estimate.trouble}")
    poses = [pose for pose in poses if truth[0, 0] <= pose.host_s <= truth[-1, 0]]
    if not poses:
        raise InputError(f"{folder}: the ground truth and the images do not overlap in time")
    times_s = [pose.host_s for pose in poses]
    true = np.column_stack([np.interp(times_s, truth[:, 0], axis) for axis in truth[:, 1:].T])
    believed = np.array([pose.position + matrix(pose.attitude) @ imu.camera_m for pose in poses])
    learnt = [fix.estimate.calibration for fix in fixes if fix.estimate.calibration][-1]
    assert fixes[0].frame is not None
    return Played(
        rms_m=aligned_rms_m(believed, true),
        path_m=float(np.linalg.norm(np.diff(true, axis=0), axis=1).sum()),
        start_s=times_s[0] - fixes[0].frame.host_s,
        lost_frames=sum(fix.estimate.state == "lost" for fix in fixes),
        mount_error_deg=degrees_apart(learnt.mount, Mount(np.eye(3), imu.camera_m)),
        depth_scale=learnt.depth_scale,
    )


def _fixes(
    camera: TumFolder, imu: ImuSamples, settings: Settings, mount: Mount, frames: float
) -> Iterator[Fix]:
    """The odometry's fix for each frame.

    The IMU's readings go in as the board would send them: counts, at even times.
    """
    odometry = VisualInertial(settings, TimedWorker(0.0), lambda host_s: host_s, mount)
    span_s = imu.times_s[-1] - imu.times_s[0]
    period_s = float(np.median(np.diff(imu.times_s - imu.times_s[0]))) if span_s else 1.0
    middles_s = imu.times_s[0] + np.arange(0, span_s, period_s)
    read = np.hstack([imu.gyro_rad_s / GYRO_RAD_S_PER_COUNT, imu.accel_mps2 / ACCEL_MPS2_PER_COUNT])
    even = np.column_stack([np.interp(middles_s, imu.times_s, channel) for channel in read.T])
    counts, sent = even.round().clip(-32768, 32767).astype("<i2"), 0
    while frames > 0 and (frame := camera.read(0.0)) is not None:
        frames -= 1
        due = int(np.searchsorted(middles_s, frame.host_s + _IMU_AHEAD_S))
        if due > sent:
            end_s = middles_s[due - 1] + period_s / 2
            odometry.add_imu(ImuBatch(end_s, period_s, counts[sent:due].tobytes()))
            sent = due
        odometry.add_frame(frame)
        for _ in ("begin", "take"):
            yield from odometry.step(frame.host_s, Vehicles(), airborne=True)
