"""The two ways in which the simulated world reaches the service: `ideal` and `camera`."""

import math
from collections import deque
from collections.abc import Callable
from typing import Generic

import cv2
import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import CameraFrame, Pose
from companion.base.rotations import matrix
from companion.base.workers import Result
from companion.flight.pipeline import Pipeline
from companion.flight.service import Service
from companion.flight.taped import TapedService, TapedWorker
from companion.odometry.calibration import rescaled
from companion.odometry.estimator import TOO_PLAIN
from companion.odometry.sources import VisualInertial
from tools.sim.camera import Shot
from tools.sim.faults.sight import Sight, SpoiledDetector, SpoiledPoses
from tools.sim.odometry import IdealOdometry
from tools.sim.rig import Rig
from tools.sim.solids import Solids
from tools.sim.stage import Stage

_POSE_DELAY_S = 0.03
_FRAME_DELAY_S = 0.04

# What `camera` charges in simulated time, whatever this computer takes.
_TRANSFER_S = 0.02
_ODOMETRY_S = 0.008
_DETECTION_S = 0.03
_KEPT_TRUTHS = 16


class IdealPerception:
    """Gives the service poses and boxes that are made from the truth.

    No filter runs, so nothing is learnt: the errors of the mount and depth scale all stay.
    """

    def __init__(self, stage: Stage, rig: Rig, service: Service, sight: Sight) -> None:
        self.odometry = IdealOdometry(rig.position, stage.odometry_rng, anchor=service.anchor)
        self._depth_scale = stage.scenario.camera.depth_scale
        self._sight, self._origin = sight, rig.position.copy()
        self.nees = math.nan
        self._camera = stage.depth_camera()
        self._still, self._rig, self._service = stage.still, rig, service
        self._in_transit: deque[tuple[float, Pose | CameraFrame | None]] = deque()  # None: lost

    def look(self, moving: Solids, alive: bool, for_planning: bool) -> Shot | None:
        """Take a pose, and if `for_planning` a frame, and send them on their way."""
        rig, now_s = self._rig, self._rig.time_s
        dark = self._sight.is_dark(now_s)
        pose = self._sight.pose(self.odometry.observe(now_s, rig.position, rig.attitude, dark))
        if not alive:
            return None
        if self.odometry.lost or pose is not None:
            self._in_transit.append((now_s + _POSE_DELAY_S, None if self.odometry.lost else pose))
        if not for_planning:
            return None
        shot = self._camera.shoot(now_s, rig.position, rig.attitude, self._still, moving)
        frame = rescaled(self._sight.frame(shot.frame), self._depth_scale)
        self._in_transit.append((now_s + _FRAME_DELAY_S, frame))
        return shot

    def restart(self, service: Service) -> None:
        """Serve a new companion, whose odometry starts from wherever the aircraft now is."""
        self._service = service
        self._in_transit.clear()
        self._sight.start_afresh(self._origin)

    def serve(self, poll: bool) -> None:
        """Poll the service if asked, and give it the poses and frames that have arrived."""
        now_s = self._rig.time_s
        if poll:
            self._service.poll(now_s)
        while self._in_transit and self._in_transit[0][0] <= now_s:
            seen = self._in_transit.popleft()[1]
            if isinstance(seen, CameraFrame):
                self._service.on_frame(seen, now_s)
            else:
                self._pass_pose(seen)

    def _pass_pose(self, pose: Pose | None) -> None:
        service, trouble = self._service, TOO_PLAIN if pose is None else ""
        if service.navigator is not None and trouble != service.odometry_trouble:
            service.on_odometry(trouble)
        if pose is not None:
            service.on_pose(pose)


class TimedWorker(Generic[Result]):
    """A `Worker` that works at once, and gives the result `takes_s` later."""

    def __init__(self, takes_s: float) -> None:
        self._takes_s = takes_s
        self._done: tuple[float, Result] | None = None

    @property
    def idle(self) -> bool:
        return self._done is None

    def begin(self, job: Callable[[], Result], host_s: float) -> None:
        self._done = (host_s + self._takes_s, job())

    def take(self, host_s: float) -> Result | None:
        if self._done is None or host_s < self._done[0]:
            return None
        (_, result), self._done = self._done, None
        return result


class ScoredOdometry(IdealOdometry):
    """The scorer's view of a real estimator: its errors are measured, not drawn."""

    def compare(self, pose: Pose, position: Floats, attitude: Floats) -> Floats:
        """The rotation and the shift that lead from the pose to the truth."""
        turn = cv2.Rodrigues(matrix(attitude) @ matrix(pose.attitude).T)[0].ravel()
        self._true, self._believed, self._heading = position, pose.position, -turn[2]
        self._note_frame()
        return np.concatenate([turn, position - pose.position])


class CameraPerception:
    """Gives rendered frames to the real odometry and detector.

    `nees` is the mean of eᵀ P⁻¹ e over the poses in flight; it is 6 if P is exactly right.
    """

    def __init__(self, stage: Stage, rig: Rig, service: TapedService, sight: Sight) -> None:
        cv2.setNumThreads(1)  # on images this small a second one only takes a core
        self._stage, self._rig, self._sight = stage, rig, sight
        self.odometry = ScoredOdometry(rig.position, stage.odometry_rng, 0.0, service.anchor)
        self.camera = stage.rendered_camera()
        self._start(service)
        self._scored = self._poses  # those of a restarted companion are in another frame
        self._truths: deque[tuple[float, Floats, Floats]] = deque(maxlen=_KEPT_TRUTHS)
        self._nees_values: list[float] = []

    @property
    def nees(self) -> float:
        return float(np.mean(self._nees_values or [math.nan]))

    def look(self, moving: Solids, alive: bool, for_planning: bool) -> Shot | None:
        """Render a frame and send it on its way. The shot is returned only `for_planning`."""
        if not alive or self._sight.unplugged:
            return None
        rig = self._rig
        self.camera.covered |= self._sight.covered
        self._truths.append((rig.time_s, rig.position.copy(), rig.attitude.copy()))
        shot = self.camera.shoot(*self._truths[-1], rig.body["rate"][0], moving)
        self._in_transit.append(self._sight.frame(shot.frame))
        return shot if for_planning else None

    def restart(self, service: TapedService) -> None:
        self._start(service)

    def serve(self, poll: bool) -> None:
        """Deliver the frames that have arrived, step the service, and score any new pose."""
        now_s, before = self._rig.time_s, self.pipeline.fix
        while self._in_transit and self._in_transit[0].host_s + _TRANSFER_S <= now_s:
            self.pipeline.on_frame(self._in_transit.popleft(), now_s)
        self._service.step(now_s)
        fix, pose = self.pipeline.fix, self._poses.sound
        is_new = fix is not before and self._poses is self._scored
        if is_new and pose is not None and fix.estimate.covariance is not None:
            _, *truth = min(self._truths, key=lambda one: abs(one[0] - pose.host_s))
            error = self.odometry.compare(pose, *truth)
            if self._rig.motors_turn:
                scaled = np.linalg.solve(fix.estimate.covariance, error)
                self._nees_values.append(float(error @ scaled))

    def _start(self, service: TapedService) -> None:
        scenario, sight, tape = self._stage.scenario, self._sight, service.tape
        assert self._stage.detector is not None
        self._service = service

        def worker(name: str, takes_s: float) -> TapedWorker[Result]:
            return TapedWorker(TimedWorker(takes_s), name, tape)

        poses = VisualInertial(scenario, worker("odometry", _ODOMETRY_S), service.board_s)
        self._poses = SpoiledPoses(poses, sight)
        detector = SpoiledDetector(self._stage.detector, sight)
        self.pipeline = Pipeline(
            service, scenario, self._poses, detector, worker("detector", _DETECTION_S), tape
        )
        self._in_transit: deque[CameraFrame] = deque()
