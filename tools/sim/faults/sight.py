"""Faults between the camera and the service: in frames, in boxes and in poses."""

import dataclasses
import math

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import Box, CameraFrame, Image, Pose
from companion.link.messages import ImuBatch
from companion.odometry.anchor import Offset
from companion.odometry.masks import Vehicles
from companion.odometry.sources import Fix, PoseSource
from companion.perception.detector import Detector
from tools.sim.camera import false_box

_DARK_LEVELS = 6


class Sight:
    """Set the faults, and pass everything through. With none set, nothing is changed or drawn."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.depth_frozen = self.colour_frozen = self.depth_blank = False
        self.covered = self.unplugged = False
        self.pose_lost = self.pose_nan = self.pose_frozen = False
        self.false_boxes = self.missed_share = 0.0
        self._rng = rng
        self._dark_until_s = -math.inf
        self._frame: CameraFrame | None = None
        self._colour: Image | None = None
        self._pose: Pose | None = None
        self._shift, self._twist = np.zeros(3), 0.0

    def darken(self, time_s: float, for_s: float) -> None:
        self._dark_until_s = max(self._dark_until_s, time_s + for_s)

    def is_dark(self, time_s: float) -> bool:
        return time_s < self._dark_until_s

    def jump(self, distance_m: float) -> None:
        direction = self._rng.standard_normal(3)
        self._shift += distance_m * direction / np.linalg.norm(direction)

    def twist(self, angle_deg: float) -> None:
        """The heading jumps, and the odometry goes on from where it was in the new direction."""
        angle = math.radians(angle_deg) * self._rng.choice((-1, 1))
        if self._pose is not None:
            here = self._pose.position
            self._shift = here + Offset(angle).rotation @ (self._shift - here)
        self._twist += angle

    def start_afresh(self, origin: Floats) -> None:
        """A new odometry takes the place where it finds itself for `origin`."""
        if self._pose is not None:
            self._shift += origin - self._pose.position

    def frame(self, frame: CameraFrame) -> CameraFrame:
        if self.is_dark(frame.host_s):
            frame = self._dark(frame)
        if self.depth_frozen and self._frame is not None:
            frame = dataclasses.replace(frame, depth_m=self._frame.depth_m)
        if self.colour_frozen and self._frame is not None:
            frame = dataclasses.replace(frame, colour=self._colour, infrared=self._frame.infrared)
        if frame.colour is not None:
            self._colour = frame.colour
        if self.depth_blank:
            frame = dataclasses.replace(frame, depth_m=np.zeros_like(frame.depth_m))
        if frame.boxes is not None:
            frame = dataclasses.replace(frame, boxes=self.boxes(frame.boxes, frame.depth_m.shape))
        self._frame = frame
        return frame

    def _dark(self, frame: CameraFrame) -> CameraFrame:
        """Only the sensors' noise is left, and with the projector off there is no depth."""
        colour, infrared = (
            None if image is None else self._rng.integers(0, _DARK_LEVELS, image.shape, np.uint8)
            for image in (frame.colour, frame.infrared)
        )
        depth_m, boxes = np.zeros_like(frame.depth_m), frame.boxes and ()
        return dataclasses.replace(
            frame, depth_m=depth_m, boxes=boxes, colour=colour, infrared=infrared
        )

    def boxes(self, boxes: tuple[Box, ...], shape: tuple[int, ...]) -> tuple[Box, ...]:
        rng = self._rng
        if self.missed_share:
            boxes = tuple(box for box in boxes if rng.random() >= self.missed_share)
        if self.false_boxes:
            boxes += tuple(false_box(shape, rng) for _ in range(rng.poisson(self.false_boxes)))
        return boxes

    def pose(self, pose: Pose) -> Pose | None:
        if self.pose_frozen and self._pose is not None:
            pose = dataclasses.replace(self._pose, host_s=pose.host_s)
        elif self._twist or self._shift.any():
            pose = Offset(self._twist, self._shift).moved(pose)
        self._pose = pose
        if self.pose_nan:
            pose = Pose(pose.host_s, pose.position * math.nan, pose.attitude * math.nan)
        return None if self.pose_lost else pose


class SpoiledPoses:
    """A real source of poses, behind `sight`. `sound` is its latest pose as it gave it."""

    def __init__(self, source: PoseSource, sight: Sight) -> None:
        self.sound: Pose | None = None
        self._source, self._sight = source, sight

    def add_frame(self, frame: CameraFrame) -> None:
        self._source.add_frame(frame)

    def add_imu(self, batch: ImuBatch) -> None:
        self._source.add_imu(batch)

    def step(self, host_s: float, moving: Vehicles, airborne: bool) -> list[Fix]:
        return [self._spoiled(fix) for fix in self._source.step(host_s, moving, airborne)]

    def _spoiled(self, fix: Fix) -> Fix:
        self.sound = fix.pose
        return dataclasses.replace(fix, pose=fix.pose and self._sight.pose(fix.pose))


class SpoiledDetector(Detector):
    """A real detector, behind `sight`."""

    def __init__(self, detector: Detector, sight: Sight) -> None:
        self._detector, self._sight = detector, sight

    def detect(self, image: Image) -> tuple[Box, ...]:
        return self._sight.boxes(self._detector.detect(image), image.shape)
