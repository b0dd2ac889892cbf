"""Runs the estimator through a EuRoC flight, and scores its trajectory."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats
from companion.base.errors import JobError
from companion.odometry.estimator import Estimator
from companion.odometry.imu import ImuQueue
from companion.settings.odometry import OdometrySettings
from tools.benchmarks.odometry.euroc import Euroc
from tools.benchmarks.odometry.landmarks import PIXEL_SIGMA, Landmarks


@dataclass(frozen=True)
class Replay:
    """How the estimator did on a EuRoC flight. Bias errors are at its end, in rad/s and m/s²."""

    rms_m: float
    path_m: float
    gyro_bias_error: float
    accel_bias_error: float = math.nan


def replay(flight: Euroc, settings: OdometrySettings, depth_share: float, seed: int) -> Replay:
    """Run the estimator on the real IMU and simulated features, and score it.

    The truth places the landmarks and scores the result. The filter starts from rest.
    """
    estimator = Estimator(dataclasses.replace(settings, pixel_sigma=PIXEL_SIGMA), flight.mount)
    landmarks = Landmarks(flight.lens, flight.size, settings.features, depth_share, seed)
    # These samples are of an instant; the queue takes means over the period before their time.
    ends_s = flight.imu[:, 0] + np.median(np.diff(flight.imu[:, 0])) / 2
    queue, pairs, given = ImuQueue(), [], 0
    for time_s, position, body in zip(
        flight.times_s, flight.positions, flight.rotations, strict=True
    ):
        due = slice(given, given := int(np.searchsorted(ends_s, time_s)) + 1)
        queue.add(ends_s[due], flight.imu[due, 1:4], flight.imu[due, 4:])
        origin = position + body @ flight.mount.position
        seen = landmarks.seen_from(body @ flight.mount.rotation, origin)
        estimate = estimator.step(queue.take(time_s), seen)
        if estimate.state == "lost":
            raise JobError(f"the odometry was lost after {time_s:.1f} s: {estimate.trouble}")
        if estimate.position is not None:
            pairs.append((estimate.position, position))
    if estimator.filter is None:
        raise JobError("the odometry never started: the flight must begin at rest")
    believed, true = np.array(pairs).transpose(1, 0, 2)
    return Replay(
        aligned_rms_m(believed, true),
        float(np.linalg.norm(np.diff(true, axis=0), axis=1).sum()),
        float(np.linalg.norm(estimator.filter.gyro_bias - flight.biases[-1, :3])),
        float(np.linalg.norm(estimator.filter.accel_bias - flight.biases[-1, 3:])),
    )


def aligned_rms_m(believed: Floats, true: Floats) -> float:
    """The RMS position error after the best shift and turn about the vertical.

    Odometry cannot know those.
    """
    a, b = believed - believed.mean(axis=0), true - true.mean(axis=0)
    level_a, level_b = a[:, 0] + 1j * a[:, 1], b[:, 0] + 1j * b[:, 1]
    turn = np.exp(1j * np.angle(np.vdot(level_a, level_b)))
    return math.sqrt(np.mean(np.abs(turn * level_a - level_b) ** 2 + (a[:, 2] - b[:, 2]) ** 2))
