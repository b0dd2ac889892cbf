"""Compiles the flight code before arming, by feeding its stages synthetic frames.

Compiling takes seconds, so none of it may be left for the air. A test holds this to account.
"""

from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from companion.base.frames import (
    CameraFrame,
    ColourImager,
    Intrinsics,
    Mount,
    Sighting,
    View,
)
from companion.flight.navigator import Navigator
from companion.link.messages import ImuBatch
from companion.mapping.clearance import grade_at
from companion.odometry.masks import Vehicles
from companion.odometry.sources import Fix, VisualInertial
from companion.planning.segment import Segment
from companion.settings import Settings
from companion.settings.airframe import GRAVITY
from protocol.schema import ACCEL_MPS2_PER_COUNT

_SHAPE = (120, 212)
_LENS = Intrinsics(112.0, 112.0, 105.5, 59.5)
_FRAME_S = 1 / 30
_FRAMES = 36
_IMU_SAMPLES = 16  # in a frame
_WALL_M = 2.0
_TOO_FAST_MPS = 7.0


def warm_up(settings: Settings) -> None:
    """Run the odometry, the map and the planner through all their compiled code."""
    _warm_odometry(settings, shift_px=0, infrared=True)  # it starts at rest
    _warm_odometry(settings, shift_px=1, infrared=False)  # and in motion, on colour
    _warm_navigator(settings)


class _AtOnce:
    """A worker that does its job when asked for the result."""

    def __init__(self) -> None:
        self._job: Callable[[], Fix] | None = None

    @property
    def idle(self) -> bool:
        return self._job is None

    def begin(self, job: Callable[[], Fix], host_s: float) -> None:
        self._job = job

    def take(self, host_s: float) -> Fix | None:
        job, self._job = self._job, None
        return None if job is None else job()


def _warm_odometry(settings: Settings, shift_px: int, infrared: bool) -> None:
    """Face a textured wall, and slide along it by so many pixels a frame."""
    rows, columns = _SHAPE
    noise = np.random.default_rng(0).integers(0, 256, (rows // 4, columns // 2), np.uint8)
    wall = np.asarray(cv2.resize(noise, (2 * columns, rows), interpolation=cv2.INTER_CUBIC))
    level = np.array([0, 0, 0, 0, 0, round(GRAVITY / ACCEL_MPS2_PER_COUNT)], "<i2")
    beside = ColourImager(_LENS, Mount(np.eye(3), np.zeros(3)))
    odometry = VisualInertial(settings, _AtOnce(), lambda host_s: host_s)
    for index in range(_FRAMES):
        time_s, grey = index * _FRAME_S, wall[:, index * shift_px :][:, :columns].copy()
        frame = CameraFrame(time_s, np.full(_SHAPE, _WALL_M, np.float32), _LENS, infrared=grey)
        if not infrared:
            colour = np.dstack([grey] * 3)
            frame = replace(
                frame, infrared=None, colour=colour, colour_imager=beside, readout_s=0.01
            )
        odometry.add_frame(frame)
        samples = level.tobytes() * _IMU_SAMPLES
        odometry.add_imu(ImuBatch(time_s + _FRAME_S / 2, _FRAME_S / _IMU_SAMPLES, samples))
        odometry.step(time_s, Vehicles(), airborne=False)


def _warm_navigator(settings: Settings) -> None:
    """Plan past a post and after a vehicle; then at a speed that leaves nothing clear."""
    airframe, own = settings.airframe, np.array([0, 0, settings.height_m])
    navigator = Navigator(settings, np.array([0, 0, airframe.half_height_m]), np.eye(4)[0])
    down = np.maximum((np.arange(_SHAPE[0]) - _LENS.cy) / _LENS.fy, 1e-3)
    depth_m = np.tile(np.minimum(own[2] / down, 9)[:, None], _SHAPE[1]).astype(np.float32)
    depth_m[:, 80:90] = np.minimum(depth_m[:, 80:90], _WALL_M)
    in_hand = Segment.resting(0.0, own, 0.0)
    for time_s in (2 * _FRAME_S * np.arange(8)).tolist():
        navigator.observe(View(time_s, depth_m, _LENS, own, np.eye(3)), None)
        navigator.sight(time_s, [Sighting(np.array([3.0, -1.0, 0.25]), 0.05)])
        navigator.plan(in_hand, time_s)
    state = np.array([own, (_TOO_FAST_MPS, 1.5, 0), (0, 0, 0), (0, 0, 0)])
    navigator.plan(Segment(time_s, state, own + state[1], 2.0, in_hand.turn), time_s)
    grade_at(np.zeros((1, 1, 1), np.uint32), -1.0, -1.0, -1.0)  # only a stall calls it directly
