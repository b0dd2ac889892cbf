"""Places a recording's frames: by the flight's odometry, or with no IMU by features alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from companion.base.arrays import Floats
from companion.base.frames import CameraFrame, Mount, View
from companion.base.rotations import matrix
from companion.link.messages import ImuBatch
from companion.odometry.calibration import rescaled
from companion.odometry.front_end import Features, FrontEnd
from companion.odometry.masks import Masks, Vehicles
from companion.odometry.sources import Fix, VisualInertial
from companion.odometry.start import camera_step
from companion.settings import Settings
from protocol.schema import ACCEL_MPS2_PER_COUNT, GYRO_RAD_S_PER_COUNT
from tools.inputs.motion import ImuSamples

MOST_GAP_S = 0.25  # between frames that belong together; the tracker drops a new box after it

_IMU_PERIOD_S = 0.0025
_IMU_AHEAD_S = 0.15  # of the frame, to cover any delay that the filter may estimate
_IMU_GAP_PERIODS = 2.5
_KEPT_SHARE = 0.6  # of a key frame's features, under which the next frame takes its place
_LEAST_TRACKS = 10
_MOST_MISFIT_PX = 2.0


@dataclass(frozen=True)
class Placed:
    """A frame and its view. Unless it `follows`, nothing ties it to the frames before it."""

    frame: CameraFrame
    view: View
    follows: bool


class InertialOdometry:
    """The flight's filter, fed the recorded IMU as the board would send it. Views have z up.

    `trouble` is why the last frame could not be placed.
    """

    knows_vertical = True

    def __init__(self, settings: Settings, imu: ImuSamples) -> None:
        mount = Mount(settings.mount.rotation, imu.camera_m)
        self._source = VisualInertial(settings, _AtOnce(), lambda host_s: host_s, mount)
        self._delay_s = settings.camera.delay_s
        self._imu = _BoardImu(imu)
        self._started = False
        self.trouble = ""

    def place(self, frame: CameraFrame, moving: Vehicles) -> Placed | None:
        """The frame with its pose; None if there is none, and `trouble` then says why."""
        time_s, source = frame.host_s, self._source
        source.add_frame(replace(frame, host_s=time_s + self._delay_s))
        for batch in self._imu.until(time_s + self._delay_s + _IMU_AHEAD_S):
            source.add_imu(batch)
        # The first step hands the frame to the worker, and the second takes the result.
        fixes = [fix for _ in range(2) for fix in source.step(time_s, moving, self._started)]
        self.trouble = fixes[-1].estimate.trouble if fixes else "imu.txt does not cover the frames"
        if not fixes:
            return None
        pose, scaled, calibration = fixes[-1].pose, fixes[-1].frame, fixes[-1].estimate.calibration
        if pose is None or scaled is None or calibration is None:
            return None
        frame, body, mount = (
            replace(scaled, host_s=time_s),
            matrix(pose.attitude),
            calibration.mount,
        )
        view = _view(frame, pose.position + body @ mount.position, body @ mount.rotation)
        follows, self._started = self._started, True
        return Placed(frame, view, follows)


class VisualOdometry:
    """The flight's feature tracker, with each pose fitted to a key frame's features and depth.

    No aircraft flies on this. Where the tracks break, the camera is taken not to have moved.
    """

    knows_vertical = False
    trouble = ""

    def __init__(self, settings: Settings) -> None:
        self._slots, self._depth_scale = settings.odometry.features, settings.camera.depth_scale
        self._front_end, self._masks = FrontEnd(self._slots), Masks()
        self._key: tuple[Features, View] | None = None
        self._origin, self._rotation, self._turn = np.zeros(3), np.eye(3), np.eye(3)
        self._time_s = -math.inf

    def place(self, frame: CameraFrame, moving: Vehicles) -> Placed:
        """The frame with its pose, fitted to the key frame."""
        frame = rescaled(frame, self._depth_scale)
        if frame.host_s - self._time_s > MOST_GAP_S:
            self._front_end, self._key = FrontEnd(self._slots), None
        self._time_s = frame.host_s
        # The last frame's turn stands in for the gyro's.
        boxes = self._masks.boxes(frame.host_s, self._turn, frame.intrinsics, moving)
        features = self._front_end.track_frame(frame, self._turn, boxes)
        kept_share = self._move_to(features)
        view = _view(frame, self._origin, self._rotation)
        if not kept_share:
            self._turn = np.eye(3)
        if kept_share < _KEPT_SHARE:
            self._key = features, view
        return Placed(frame, view, follows=kept_share > 0)

    def _move_to(self, features: Features) -> float:
        """Fit the pose. Returns the share of the key frame's features left, or 0 if none fits."""
        if self._key is None:
            return 0.0
        key, view = self._key
        with_depth = (key.ids > 0) & (key.seen[:, 2] > 0)
        kept = with_depth & (key.ids == features.ids)
        guess = self._turn @ self._rotation.T @ view.rotation
        if kept.sum() < _LEAST_TRACKS or (step := camera_step(key, features, guess)) is None:
            return 0.0
        turn, shift = step
        rays = np.insert(key.seen[kept, :2], 0, 1, axis=1)
        along = (rays - key.seen[kept, 2:] * shift) @ turn.T
        errors = features.seen[kept, :2] - along[:, 1:] / np.maximum(along[:, :1], 0.1)
        if not np.median(np.hypot(*errors.T)) < _MOST_MISFIT_PX * features.pixel:
            return 0.0
        # Each turn seeds the next, so rounding would soon leave them no rotations at all.
        rotation = Rotation.from_matrix(view.rotation @ turn.T).as_matrix()
        self._turn = rotation.T @ self._rotation
        self._origin = view.origin + view.rotation @ shift
        self._rotation = rotation
        return float(kept.sum() / with_depth.sum())


def _view(frame: CameraFrame, origin: Floats, rotation: Floats) -> View:
    return View(frame.host_s, frame.depth_m, frame.intrinsics, origin, rotation, frame.infrared)


class _AtOnce:
    """A worker that has always finished, so that no frame is skipped."""

    def __init__(self) -> None:
        self._result: Fix | None = None

    @property
    def idle(self) -> bool:
        return self._result is None

    def begin(self, job: Callable[[], Fix], host_s: float) -> None:
        self._result = job()

    def take(self, host_s: float) -> Fix | None:
        result, self._result = self._result, None
        return result


class _BoardImu:
    """Turns readings of an instant into the board's: means over even periods, in 16-bit counts."""

    def __init__(self, imu: ImuSamples) -> None:
        self._times_s, steps_s = imu.times_s, np.diff(imu.times_s)
        counts = np.hstack(
            [imu.gyro_rad_s / GYRO_RAD_S_PER_COUNT, imu.accel_mps2 / ACCEL_MPS2_PER_COUNT]
        )
        areas = steps_s[:, None] * (counts[1:] + counts[:-1]) / 2
        self._integrals = np.vstack([np.zeros(6), np.cumsum(areas, axis=0)]) / _IMU_PERIOD_S
        gaps = np.flatnonzero(steps_s > max(_IMU_GAP_PERIODS * np.median(steps_s), 0.02))
        starts_s, ends_s = imu.times_s[np.append(0, gaps + 1)], imu.times_s[np.append(gaps, -1)]
        self._runs_s: Floats = np.column_stack([starts_s, ends_s])
        self._sent_s = -_IMU_AHEAD_S

    def until(self, time_s: float) -> list[ImuBatch]:
        """What has come since the last call. A gap in the recording stays a gap."""
        runs_s = np.clip(self._runs_s, self._sent_s, max(time_s, self._sent_s))
        self._sent_s = max(time_s, self._sent_s)
        ticks = np.floor(runs_s / _IMU_PERIOD_S).astype(int)
        return [self._batch(*run) for run in ticks[ticks[:, 1] > ticks[:, 0]].tolist()]

    def _batch(self, first: int, last: int) -> ImuBatch:
        edges_s = np.arange(first, last + 1) * _IMU_PERIOD_S
        start, end = self._times_s.searchsorted(edges_s[[0, -1]])
        around = slice(max(start - 1, 0), end + 1)
        times_s, integrals = self._times_s[around], self._integrals[around]
        sums = np.column_stack([np.interp(edges_s, times_s, axis) for axis in integrals.T])
        # Rounding the sums, not the samples, keeps the rounding errors from adding up.
        counts = np.clip(np.diff(sums.round(), axis=0), -32768, 32767)
        return ImuBatch(float(edges_s[-1]), _IMU_PERIOD_S, counts.astype("<i2").tobytes())
