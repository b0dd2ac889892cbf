"""Finds the velocity, the vertical and the gyro's bias from a short run of frames in motion.

Features with depth give the camera's path, in metres. The IMU gives the same path but for the
first velocity v and gravity g, which follow by least squares: p(t) − α(t) = p₀ + v t + g t²/2,
where α is the accelerometer integrated twice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from companion.base.arrays import Floats
from companion.odometry.calibration import Calibration
from companion.odometry.front_end import Features
from companion.odometry.inertial import exp, rotation_over
from companion.settings.airframe import GRAVITY

_LEAST_POINTS = 8
_LEAST_FRAMES = 5
_ITERATIONS = 8
_LEAST_ERROR_PX = 0.3
_MOST_GYRO_BIAS_RAD_S = 0.2
_MOST_GRAVITY_ERROR_MPS2 = 1.0
_MOST_MISFIT_M = 0.03


@dataclass(frozen=True)
class Sample:
    """A frame's features, and the IMU's steps from the frame before."""

    steps: Floats
    features: Features

    @property
    def duration_s(self) -> float:
        return float(self.steps[:, 0].sum())


@dataclass(frozen=True)
class Motion:
    """The body at one frame, in its own axes. `up` is a unit vector."""

    up: Floats
    velocity: Floats
    gyro_bias: Floats


def first_motion(samples: Sequence[Sample], calibration: Calibration) -> Motion | None:
    """The motion at the first sample; None if depth is scarce or the camera and IMU disagree."""
    if len(samples) < _LEAST_FRAMES or (path := _visual_path(samples, calibration)) is None:
        return None
    places, gyro_bias = path
    times_s, pushed = _integrated(samples[1:], gyro_bias)
    terms = np.column_stack([np.ones(len(times_s)), times_s, times_s**2 / 2])
    gravity = np.linalg.lstsq(terms, places - pushed, rcond=None)[0][2]
    strength = float(np.linalg.norm(gravity))
    if not abs(strength - GRAVITY) < _MOST_GRAVITY_ERROR_MPS2:
        return None
    up = -gravity / strength
    coasted = places - pushed + np.outer(terms[:, 2], GRAVITY * up)
    line = np.linalg.lstsq(terms[:, :2], coasted, rcond=None)[0]
    misfit_m = np.linalg.norm(coasted - terms[:, :2] @ line) / len(times_s) ** 0.5
    if misfit_m > _MOST_MISFIT_M or np.abs(gyro_bias).max() > _MOST_GYRO_BIAS_RAD_S:
        return None
    return Motion(up, line[1], gyro_bias)


def _visual_path(
    samples: Sequence[Sample], calibration: Calibration
) -> tuple[Floats, Floats] | None:
    """The body's places in its first axes, and the rate by which the gyro outran the camera."""
    mount, arm = calibration.mount.rotation, calibration.mount.position
    body, camera_place, places, excess = np.eye(3), arm, [np.zeros(3)], np.zeros(3)
    for before, after in pairwise(samples):
        by_gyro = rotation_over(after.steps, np.zeros(3))
        step = camera_step(before.features, after.features, mount.T @ by_gyro.T @ mount)
        if step is None:
            return None
        by_camera = mount @ step[0].T @ mount.T
        camera_place = camera_place + body @ mount @ step[1] * calibration.depth_scale
        body = body @ by_camera
        places.append(camera_place - body @ arm)
        excess += cv2.Rodrigues(by_camera.T @ by_gyro)[0].ravel()
    return np.array(places), excess / sum(sample.duration_s for sample in samples[1:])


def camera_step(before: Features, after: Features, turn: Floats) -> tuple[Floats, Floats] | None:
    """The turn R and shift t with which each ray x is next seen along R (x − ρ t).

    This is Gauss-Newton from the gyro's `turn`, with Cauchy weights against false tracks.
    """
    kept = (before.ids == after.ids) & (after.ids > 0) & (before.seen[:, 2] > 0)
    if kept.sum() < _LEAST_POINTS:
        return None
    rays, inverse = np.insert(before.seen[kept, :2], 0, 1, axis=1), before.seen[kept, 2:]
    shift, across = np.zeros(3), np.tile(np.eye(3)[1:], (len(rays), 1, 1))
    for _ in range(_ITERATIONS):
        along = (rays - inverse * shift) @ turn.T
        near = 1 / np.maximum(along[:, :1], 0.1)
        across[:, :, 0] = -along[:, 1:] * near
        errors = after.seen[kept, :2] - along[:, 1:] * near
        in_turn, in_shift = np.cross(along[:, None], across), -inverse[:, None] * across @ turn
        slopes = np.dstack([in_turn, in_shift]) * near[:, None]
        sizes = np.hypot(*errors.T)
        usual = max(float(np.median(sizes)), _LEAST_ERROR_PX * after.pixel)
        weights = (1 + (sizes / usual) ** 2)[:, None] ** -0.5
        rows = (slopes * weights[:, None]).reshape(-1, 6)
        step = np.linalg.lstsq(rows, (errors * weights).ravel(), rcond=None)[0]
        turn, shift = exp(step[:3]) @ turn, shift + step[3:]
    return turn, shift


def _integrated(samples: Sequence[Sample], gyro_bias: Floats) -> tuple[Floats, Floats]:
    """The times of the frames, from 0, and α at each."""
    body, velocity, times_s, pushed = np.eye(3), np.zeros(3), [0.0], [np.zeros(3)]
    for sample in samples:
        place = pushed[-1]
        for step in sample.steps:
            dt, half_turn = step[0], exp((step[1:4] - gyro_bias) * (step[0] / 2))
            gained = body @ half_turn @ step[4:] * dt
            place, velocity = place + (velocity + gained / 2) * dt, velocity + gained
            body = body @ half_turn @ half_turn
        times_s.append(times_s[-1] + sample.duration_s)
        pushed.append(place)
    return np.array(times_s), np.array(pushed)
