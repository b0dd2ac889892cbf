"""Where poses come from: this aircraft's own filter, or an outside source."""

import dataclasses
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import CameraFrame, Mount, Pose
from companion.base.workers import Worker, ms_since
from companion.link.messages import ImuBatch
from companion.odometry.calibration import rescaled
from companion.odometry.estimator import Estimate, Estimator
from companion.odometry.front_end import FrontEnd
from companion.odometry.imager import last_row_after_s
from companion.odometry.imu import ImuQueue
from companion.odometry.masks import Masks, Vehicles
from companion.settings import Settings

_WAITING_FRAMES = 8
_NO_POSES_S = 1.0


@dataclass(frozen=True)
class Fix:
    """A pose, a frame that can now be placed, or both. The frame's depth is at its true scale."""

    pose: Pose | None
    frame: CameraFrame | None
    estimate: Estimate
    took_ms: float = 0.0


class PoseSource(Protocol):
    """Turns frames and IMU samples into poses."""

    def add_frame(self, frame: CameraFrame) -> None: ...

    def add_imu(self, batch: ImuBatch) -> None: ...

    def step(self, host_s: float, moving: Vehicles, airborne: bool) -> list[Fix]:
        """Do the work that is due, and return the new fixes. `moving` are the latest boxes."""


class VisualInertial:
    """The aircraft's own odometry, as a `PoseSource`.

    A frame waits for the IMU samples up to its last row. `board_s` converts host time. `mount`
    takes the place of the settings', for a camera that is not on the aircraft.
    """

    def __init__(
        self,
        settings: Settings,
        worker: Worker[Fix],
        board_s: Callable[[float], float],
        mount: Mount | None = None,
    ) -> None:
        self._settings, self._worker, self._board_s = settings, worker, board_s
        self._mount = mount or settings.mount
        self._front_end = FrontEnd(settings.odometry.features)
        self._estimator = self._new_estimator()
        self._imu, self._masks = ImuQueue(), Masks()
        self._frames: deque[CameraFrame] = deque(maxlen=_WAITING_FRAMES)
        self._delay_s = 0.0

    def add_frame(self, frame: CameraFrame) -> None:
        self._frames.append(frame)

    def add_imu(self, batch: ImuBatch) -> None:
        self._imu.add(batch.times_s, batch.gyro_rad_s, batch.accel_mps2)

    def step(self, host_s: float, moving: Vehicles, airborne: bool) -> list[Fix]:
        fix = self._worker.take(host_s)
        if fix is not None:
            self._delay_s = fix.estimate.delay_s
            if fix.estimate.state == "lost" and not airborne:
                self._estimator = self._new_estimator()
        if self._worker.idle and (frame := self._newest_covered()) is not None:
            time_s = self._board_s(frame.host_s)
            steps, gyro = self._imu.take(time_s), self._imu.around(time_s)
            self._worker.begin(partial(self._locate, frame, steps, gyro, moving), host_s)
        return [] if fix is None else [fix]

    def _new_estimator(self) -> Estimator:
        settings = self._settings
        return Estimator(settings.odometry, self._mount, settings.camera.depth_scale)

    def _newest_covered(self) -> CameraFrame | None:
        frames, frame = self._frames, None
        while frames and self._complete_s(frames[0]) <= self._imu.through_s:
            frame = frames.popleft()
        return frame and dataclasses.replace(frame, host_s=frame.host_s + self._delay_s)

    def _complete_s(self, frame: CameraFrame) -> float:
        return self._board_s(frame.host_s + self._delay_s + last_row_after_s(frame))

    def _locate(self, frame: CameraFrame, steps: Floats, gyro: Floats, moving: Vehicles) -> Fix:
        began, turn = time.perf_counter(), self._estimator.camera_turn(steps)
        boxes = self._masks.boxes(frame.host_s, turn, frame.intrinsics, moving)
        features = self._front_end.track_frame(
            frame, turn, boxes, self._estimator.camera_motion(gyro)
        )
        estimate, pose = self._estimator.step(steps, features), None
        if estimate.position is not None and estimate.attitude is not None:
            above_ground = np.array([0, 0, self._settings.airframe.half_height_m])
            pose = Pose(frame.host_s, estimate.position + above_ground, estimate.attitude)
        frame = rescaled(frame, self._estimator.calibration.depth_scale)
        return Fix(pose, frame, estimate, ms_since(began))


class External:
    """A `PoseSource` that pairs frames with an outside source's poses.

    A frame waits for the first pose after it. `receive` gives the poses that have come.
    """

    def __init__(
        self,
        receive: Callable[[], list[Pose]],
        describe_silence: Callable[[], str],
        depth_scale: float = 1.0,
    ) -> None:
        self._depth_scale = depth_scale
        self._receive, self._describe_silence = receive, describe_silence
        self._frames: deque[CameraFrame] = deque(maxlen=_WAITING_FRAMES)
        self._heard_s = self._complained_s = -np.inf

    def add_frame(self, frame: CameraFrame) -> None:
        self._frames.append(frame)

    def add_imu(self, batch: ImuBatch) -> None:
        """Ignore the samples: the outside source has its own."""

    def step(self, host_s: float, moving: Vehicles, airborne: bool) -> list[Fix]:
        fixes = []
        for pose in self._receive():
            self._heard_s, frame = host_s, None
            while self._frames and self._frames[0].host_s <= pose.host_s:
                frame = self._frames.popleft()
            fixes.append(
                Fix(pose, frame and rescaled(frame, self._depth_scale), Estimate("tracking", "", 0))
            )
        if host_s - max(self._heard_s, self._complained_s) > _NO_POSES_S:
            self._complained_s = host_s
            fixes.append(Fix(None, None, Estimate("lost", self._describe_silence(), 0)))
        return fixes
