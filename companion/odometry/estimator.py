"""Runs the filter: starts it from rest, and says when it can no longer be trusted."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from companion.airframe import GRAVITY
from companion.arrays import Floats
from companion.odometry.front_end import Features
from companion.odometry.inertial import rotation_over
from companion.odometry.msckf import Msckf
from companion.odometry.settings import OdometrySettings
from companion.perception.camera import Mount

_REST_S = 0.6
_REST_PX = 3.0  # of the median feature
_REST_GRAVITY_MPS2 = 0.8
_LEAST_FEATURES = 10
_UPDATE_S = 0.045  # every second frame at 30 Hz: a longer baseline for less work
_COAST_S = 1.0  # the IMU alone drifts a few centimetres in this time
_LEAST_TRACKS = 5  # in that time
_IMU_GAP_S = 0.125  # five batches; over more, most tracks are lost too


@dataclass(frozen=True)
class Estimate:
    """`trouble` says why it is not tracking. The pose is meaningful only while it is."""

    state: Literal["starting", "tracking", "lost"]
    trouble: str
    features: int
    delay_s: float = 0.0
    position: Floats | None = None
    attitude: Floats | None = None
    covariance: Floats | None = None


class Estimator:
    """Once lost it stays lost: a new start would be a new frame, which the map does not know."""

    def __init__(self, settings: OdometrySettings, mount: Mount) -> None:
        self.filter: Msckf | None = None
        self._settings, self._mount = settings, mount
        self._at_rest: Features | None = None
        self._rest_sums = np.zeros(7)
        self._time_s, self._updated_s = 0.0, -math.inf
        self._used_s = deque([0.0] * _LEAST_TRACKS, _LEAST_TRACKS)
        self._trouble = ""

    def camera_turn(self, steps: Floats) -> Floats:
        """Takes a direction from the camera's axes before these IMU steps to those after."""
        bias = np.zeros(3) if self.filter is None else self.filter.gyro_bias
        return self._mount.rotation.T @ rotation_over(steps, bias).T @ self._mount.rotation

    def step(self, steps: Floats, features: Features) -> Estimate:
        """`steps` are the IMU's since the last frame, as `ImuQueue.take` gives them."""
        if self.filter is None:
            if trouble := self._try_to_start(steps, features):
                return Estimate("starting", trouble, features.count)
        elif not self._trouble:
            self._trouble = self._advance(self.filter, steps, features)
        if self._trouble or self.filter is None:
            return Estimate("lost", self._trouble, features.count)
        msckf = self.filter
        pose = (msckf.position, _quaternion(msckf.rotation), msckf.pose_covariance)
        return Estimate("tracking", "", features.count, msckf.delay_s, *pose)

    def _advance(self, msckf: Msckf, steps: Floats, features: Features) -> str:
        if steps[:, 0].max(initial=0) > _IMU_GAP_S:
            return "the IMU stream had a gap"
        msckf.propagate(steps)
        self._time_s += steps[:, 0].sum()
        if self._time_s - self._updated_s > _UPDATE_S:
            self._updated_s = self._time_s
            self._used_s.extend([self._time_s] * msckf.update(features))
        if self._time_s - self._used_s[0] > _COAST_S:
            return _too_plain(features) or "what the camera sees does not fit the IMU"
        return ""

    def _try_to_start(self, steps: Floats, features: Features) -> str:
        first, trouble = self._at_rest, _too_plain(features)
        if trouble or first is None or _moved(first, features):
            self._at_rest, self._rest_sums = features, np.zeros(7)
            return trouble or "the aircraft must stand still"
        self._rest_sums += np.append(steps[:, 0].sum(), steps[:, 0] @ steps[:, 1:])
        if self._rest_sums[0] < _REST_S:
            return "the aircraft must stand still"
        gyro, accel = np.split(self._rest_sums[1:] / self._rest_sums[0], 2)
        if abs((force := np.linalg.norm(accel)) - GRAVITY) > _REST_GRAVITY_MPS2:
            return f"the accelerometer reads {force:.1f} m/s² at rest"
        self.filter = Msckf(self._settings, self._mount, gyro, accel)
        return ""


def _quaternion(rotation: Floats) -> Floats:
    half = cv2.Rodrigues(rotation)[0].ravel() / 2
    angle = math.hypot(*half)
    return np.array([math.cos(angle), *(half * np.sinc(angle / math.pi))])


def _too_plain(features: Features) -> str:
    if features.count >= _LEAST_FEATURES:
        return ""
    return "the camera sees nothing to track: is the lens covered, or the scene dark or blank?"


def _moved(first: Features, now: Features) -> bool:
    kept = (first.ids == now.ids) & (now.ids > 0)
    shifts = np.hypot(*(first.seen[kept, :2] - now.seen[kept, :2]).T)
    return kept.sum() < _LEAST_FEATURES / 2 or bool(np.median(shifts) > _REST_PX * now.pixel)
