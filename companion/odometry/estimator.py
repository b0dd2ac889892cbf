"""Runs the filter: starts it, says when it can no longer be trusted, and starts it again."""

import copy
import math
from collections import deque
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import Mount
from companion.odometry.calibration import Calibration
from companion.odometry.front_end import Features
from companion.odometry.imager import CameraMotion
from companion.odometry.inertial import cross_matrix, rotation_over
from companion.odometry.msckf import Msckf
from companion.odometry.start import Sample, first_motion
from companion.settings.airframe import GRAVITY
from companion.settings.odometry import OdometrySettings

_START_S = 0.6  # of frames, at rest or in motion
_RETRY_S = 0.2
_REST_PX = 3.0  # of the median feature
_REST_GRAVITY_MPS2 = 0.8
_LEAST_FEATURES = 10
_UPDATE_S = 0.045  # every second frame at 30 Hz: a longer baseline for less work
_COAST_S = 1.0  # the IMU alone drifts a few centimetres in this time
_LEAST_TRACKS = 5  # in that time, and in the frames of a start
_IMU_GAP_S = 0.125  # five batches; over more, most tracks are lost too
_RECKONED_M = 1.0  # once dead reckoning has added this σ, the last place is the better guess
TOO_PLAIN = "the camera sees nothing to track: is the lens covered, or the scene dark or blank?"
_MISFIT = "what the camera sees does not fit the IMU"
_IMU_GAP = "the IMU stream had a gap"
_FRAME_GAP = "the camera's frames had a gap"
_MOVING = "the aircraft must stand still"


@dataclass(frozen=True)
class Estimate:
    """The odometry's state at one frame.

    `trouble` says why it is not tracking. The pose is meaningful only while it is.
    """

    state: Literal["starting", "tracking", "lost"]
    trouble: str
    features: int
    delay_s: float = 0.0
    position: Floats | None = None
    attitude: Floats | None = None
    covariance: Floats | None = None
    calibration: Calibration | None = None


class Estimator:
    """Turns IMU steps and features into estimates.

    After a loss it starts again in motion, from the place and heading that the IMU reckons.
    """

    def __init__(self, settings: OdometrySettings, mount: Mount, depth_scale: float = 1.0) -> None:
        self.filter: Msckf | None = None
        self._settings = settings
        sigmas = np.radians(settings.mount_sigma_deg), settings.depth_scale_sigma
        self._given = Calibration(mount, depth_scale, *sigmas)
        # The frames for a start. A lost filter stands at the first of them.
        self._waiting: deque[Sample] = deque()
        self._place = np.zeros(3), 1e-6 * np.eye(3)  # and its covariance
        self._most_variance_m2 = math.inf
        self._time_s, self._updated_s = 0.0, -math.inf
        self._used_s = deque([0.0] * _LEAST_TRACKS, _LEAST_TRACKS)
        self._trouble = _MOVING

    def camera_turn(self, steps: Floats) -> Floats:
        """The rotation of a direction from the camera's axes before these IMU steps to after."""
        bias = np.zeros(3) if self.filter is None else self.filter.gyro_bias
        mount = self.calibration.mount.rotation
        return np.asarray(mount.T @ rotation_over(steps, bias).T @ mount)

    def camera_motion(self, gyro: Floats) -> CameraMotion:
        """The motion about a frame, from `ImuQueue.around`. The velocity is 0 unless tracking."""
        if not len(gyro):
            return CameraMotion()
        msckf, mount, after_s = self.filter, self.calibration.mount, gyro[:, 0]
        rates = gyro[:, 1:] if msckf is None else gyro[:, 1:] - msckf.gyro_bias
        turns = np.cumsum(rates * np.diff(after_s, prepend=after_s[0])[:, None], axis=0)
        turns -= CameraMotion(after_s, turns).turned(np.zeros(1))
        velocity = np.zeros(3)
        if msckf is not None and not self._trouble:
            rate = CameraMotion(after_s, turns).rate_rad_s
            velocity = msckf.velocity @ msckf.rotation + cross_matrix(rate) @ mount.position
        return CameraMotion(after_s, turns @ mount.rotation, velocity @ mount.rotation)

    def step(self, steps: Floats, features: Features) -> Estimate:
        """Take in a frame's features, and estimate its pose.

        `steps` are the IMU's since the last frame, as `ImuQueue.take` gives them.
        """
        sample = Sample(steps, features)
        if self.filter is None or self._trouble:
            self._trouble = self._try_to_start(sample)
        else:
            self._trouble = self._advance(self.filter, sample)
            if self._trouble:
                self._note_place(self.filter)
                self._waiting.append(sample)
        if (msckf := self.filter) is None:
            return Estimate("starting", self._trouble, features.count)
        if self._trouble:
            return Estimate("lost", self._trouble, features.count, msckf.delay_s)
        pose = (msckf.position, _quaternion(msckf.rotation), msckf.pose_covariance)
        return Estimate("tracking", "", features.count, msckf.delay_s, *pose, msckf.calibration)

    @property
    def calibration(self) -> Calibration:
        """The camera's calibration: as given until the filter starts, then as it has learnt."""
        return self._given if self.filter is None else self.filter.calibration

    def _advance(self, msckf: Msckf, sample: Sample) -> str:
        """Take the filter through a frame. Returns why it is lost, if it is."""
        msckf.propagate(sample.steps)
        self._time_s += sample.duration_s
        if _has_gap(sample):
            return _IMU_GAP
        if sample.duration_s > _COAST_S:
            return _FRAME_GAP
        if self._time_s - self._updated_s > _UPDATE_S:
            self._updated_s = self._time_s
            self._used_s.extend([self._time_s] * msckf.update(sample.features))
        if self._time_s - self._used_s[0] > _COAST_S:
            return _too_plain(sample.features) or _MISFIT
        return ""

    def _try_to_start(self, sample: Sample) -> str:
        """Add a frame to those waiting, and start if they allow. Returns why not, or nothing."""
        self._waiting.append(sample)
        if trouble := _too_plain(sample.features) or (_IMU_GAP if _has_gap(sample) else ""):
            self._forget(math.inf)
            return trouble
        if _too_plain(self._waiting[0].features):
            self._forget(math.inf)
        if sum(one.duration_s for one in self._waiting) - self._waiting[0].duration_s < _START_S:
            return self._trouble
        first, *later = (one.features for one in self._waiting)
        if self.filter is None and not any(_moved(first, now) for now in later):
            trouble = self._start_at_rest()
        else:
            trouble = self._start_in_motion()
        if trouble:
            self._forget(_RETRY_S)
        else:
            self._waiting.clear()
            self._used_s.extend([self._time_s] * _LEAST_TRACKS)
        return trouble

    def _forget(self, span_s: float) -> None:
        """Drop so much of the oldest waiting frames, but never the newest."""
        while len(self._waiting) > 1 and span_s > 0:
            self._waiting.popleft()
            span_s -= self._waiting[0].duration_s
            if self.filter is not None:
                self.filter.propagate(self._waiting[0].steps)
                self._note_place(self.filter)

    def _note_place(self, msckf: Msckf) -> None:
        covariance = msckf.pose_covariance[3:, 3:]
        if not self._waiting:
            self._most_variance_m2 = covariance.trace() + _RECKONED_M**2
        if covariance.trace() < self._most_variance_m2:
            self._place = msckf.position, covariance

    def _start_at_rest(self) -> str:
        steps = np.vstack([one.steps for one in self._waiting][1:])
        gyro, accel = np.split(np.average(steps[:, 1:], axis=0, weights=steps[:, 0]), 2)
        if abs((force := np.linalg.norm(accel)) - GRAVITY) > _REST_GRAVITY_MPS2:
            return f"the accelerometer reads {force:.1f} m/s² at rest"
        self.filter = self._new_filter(gyro, accel)
        return ""

    def _start_in_motion(self) -> str:
        """Start from the waiting frames; returns why not, or nothing.

        A trial filter goes through the waiting frames, and is kept if their tracks fit it.
        """
        first, *later = samples = list(self._waiting)
        failure = _MOVING if self.filter is None else _MISFIT
        if (motion := first_motion(samples, self.calibration)) is None:
            return failure
        trial = copy.deepcopy(self.filter) or self._new_filter(np.zeros(3), GRAVITY * motion.up)
        trial.restart(motion, *self._place)
        trial.update(first.features)
        began_s = self._updated_s = self._time_s
        for sample in later:
            self._advance(trial, sample)
        if self._used_s[0] <= began_s:
            return failure
        self.filter = trial
        return ""

    def _new_filter(self, gyro: Floats, accel: Floats) -> Msckf:
        return Msckf(self._settings, self._given.mount, gyro, accel, self._given.depth_scale)


def _has_gap(sample: Sample) -> bool:
    return bool(sample.steps[:, 0].max(initial=0) > _IMU_GAP_S)


def _quaternion(rotation: Floats) -> Floats:
    half = cv2.Rodrigues(rotation)[0].ravel() / 2
    angle = math.hypot(*half)
    return np.array([math.cos(angle), *(half * np.sinc(angle / math.pi))])


def _too_plain(features: Features) -> str:
    if features.count >= _LEAST_FEATURES:
        return ""
    return TOO_PLAIN


def _moved(first: Features, now: Features) -> bool:
    kept = (first.ids == now.ids) & (now.ids > 0)
    shifts = np.hypot(*(first.seen[kept, :2] - now.seen[kept, :2]).T)
    return kept.sum() < _LEAST_FEATURES / 2 or bool(np.median(shifts) > _REST_PX * now.pixel)
