"""The multi-state constraint Kalman filter of Mourikis and Roumeliotis, with depth."""

import math

import numpy as np

from companion.base import blas
from companion.base.arrays import Floats
from companion.base.frames import Mount
from companion.odometry.calibration import Calibration
from companion.odometry.constraints import LEAST_VIEWS, gather
from companion.odometry.front_end import Features
from companion.odometry.inertial import (
    ACCEL_BIAS,
    ANGLE,
    CLONES,
    DELAY,
    GYRO_BIAS,
    POSITION,
    SCALES,
    VELOCITY,
    cross_matrix,
    exp,
    propagate,
)
from companion.odometry.start import Motion
from companion.settings.airframe import GRAVITY
from companion.settings.odometry import OdometrySettings

WINDOW = 12
# The error's last parts: ε, where the depth scale is ŝ exp(ε), and φ, where the mount is exp(φ) R̂.
_DEPTH_SCALE = CLONES + 6 * WINDOW
_MOUNT, _SIZE = _DEPTH_SCALE + 1, _DEPTH_SCALE + 4
_POSES = slice(CLONES, _DEPTH_SCALE)
# The first σ of each part of the state; that of the tilt follows from the accelerometer's bias.
# That of the scales is a MEMS IMU's tolerance.
_FIRST_SIGMAS = np.repeat([1e-3, 1e-3, 0.02, 0.003, 0.12, 0.01, 0.005], [3, 3, 3, 3, 3, 1, 6])
# Of a start in motion. They are wide, because the frames that gave it are then used again.
_TILT_SIGMA_RAD, _GYRO_BIAS_SIGMA_RAD_S, _VELOCITY_SIGMA_MPS = 0.04, 0.03, 0.2
_DELAY_WALK = 1e-4  # s/√s, as the estimate of the board's clock wanders
# The variance that a patch's walk gains in one update, over its white noise's. Most patches on
# rendered flights show 0.2; the rest allows for the few that slide much faster and pass the gate.
_SLIDE = 0.5
# The variance of the error in depth that stays with a surface, over the white noise's. Stereo
# mismatches the same texture in the same way, so a dozen views do not average it out.
_LASTING = 1.0


class Msckf:
    """The filter's state and covariance: the body, the sensors' errors and recent camera poses.

    Begins at rest at the origin, from the mean gyro and accelerometer readings there.
    """

    def __init__(
        self,
        settings: OdometrySettings,
        mount: Mount,
        gyro: Floats,
        accel: Floats,
        depth_scale: float = 1.0,
    ) -> None:
        blas.use_one_thread()
        self.rotation = _levelled(accel)
        self._state = np.zeros(CLONES)  # laid out as the error is; its angle stays 0
        self._state[GYRO_BIAS:ACCEL_BIAS] = gyro
        self._state[ACCEL_BIAS:DELAY] = accel - GRAVITY * self.rotation[2]
        # A bias and the tilt that hides it go together.
        mixing = np.eye(_SIZE, CLONES)
        tilt = cross_matrix(np.array([0, 0, 1 / GRAVITY])) @ self.rotation
        mixing[ANGLE:POSITION, ACCEL_BIAS:DELAY] = tilt
        self._covariance = mixing * _FIRST_SIGMAS**2 @ mixing.T
        sigmas = np.array([settings.depth_scale_sigma, *np.radians(settings.mount_sigma_deg)])
        self._covariance[_DEPTH_SCALE:, _DEPTH_SCALE:] = np.diag(sigmas**2)
        self._settings, self._mount, self._depth_scale = settings, mount, depth_scale
        self._densities = np.array(
            [settings.gyro_noise, settings.accel_noise, settings.gyro_walk, settings.accel_walk]
        )
        self._rate = np.zeros(3)
        self._rotations, self._positions = np.zeros((WINDOW, 3, 3)), np.zeros((WINDOW, 3))
        self._ids = np.zeros(settings.features, np.int64)
        self._tracks = np.full((settings.features, WINDOW, 8), np.nan)
        self._updates = 0

    @property
    def position(self) -> Floats:
        return self._state[POSITION:VELOCITY].copy()

    @property
    def velocity(self) -> Floats:
        return self._state[VELOCITY:GYRO_BIAS].copy()

    @property
    def calibration(self) -> Calibration:
        sigmas = np.sqrt(np.maximum(self._covariance.diagonal()[_DEPTH_SCALE:], 0))
        return Calibration(self._mount, self._depth_scale, sigmas[1:], float(sigmas[0]))

    @property
    def gyro_bias(self) -> Floats:
        return self._state[GYRO_BIAS:ACCEL_BIAS].copy()

    @property
    def accel_bias(self) -> Floats:
        return self._state[ACCEL_BIAS:DELAY].copy()

    @property
    def gyro_scale(self) -> Floats:
        """The share by which each axis reads too much."""
        return self._state[SCALES : SCALES + 3].copy()

    @property
    def delay_s(self) -> float:
        return float(self._state[DELAY])

    @property
    def pose_covariance(self) -> Floats:
        """The covariance of the pose's error: rotation (rad) then shift (m), in odometry axes."""
        plain = np.eye(6)
        plain[POSITION:, :POSITION] = -cross_matrix(self.position)
        return np.asarray(plain @ self._covariance[:6, :6] @ plain.T)

    def restart(self, motion: Motion, position: Floats, position_covariance: Floats) -> None:
        """Go on from this motion and place, keeping the heading and what is known of the sensors.

        The new pose's error is unrelated to the old, so no later update revises the time between.
        """
        heading_variance = self._covariance[2, 2]
        self.rotation = _upright(self.rotation @ motion.up) @ self.rotation
        velocity = self.rotation @ motion.velocity
        self._state[POSITION:ACCEL_BIAS] = np.concatenate([position, velocity, motion.gyro_bias])
        sigmas = [_TILT_SIGMA_RAD, 0, _VELOCITY_SIGMA_MPS, _GYRO_BIAS_SIGMA_RAD_S]
        plain = np.diag(np.repeat(sigmas, 3) ** 2)
        plain[2, 2], plain[POSITION:VELOCITY, POSITION:VELOCITY] = 0, position_covariance
        invariant = np.eye(ACCEL_BIAS)
        invariant[POSITION:VELOCITY, :POSITION] = cross_matrix(position)
        invariant[VELOCITY:GYRO_BIAS, :POSITION] = cross_matrix(velocity)
        heading = invariant[:, 2].copy()
        heading[VELOCITY:GYRO_BIAS] = 0  # the velocity was found in the body's axes
        for forgotten in (slice(ACCEL_BIAS), _POSES):
            self._covariance[forgotten] = self._covariance[:, forgotten] = 0
        self._covariance[:ACCEL_BIAS, :ACCEL_BIAS] = (
            invariant @ plain @ invariant.T + heading_variance * np.outer(heading, heading)
        )
        self._tracks[:] = np.nan

    def propagate(self, steps: Floats) -> None:
        """Advance through IMU steps, as `ImuQueue.take` gives them."""
        if len(steps):
            arguments = (self._state, self._covariance, steps, self._densities)
            self.rotation = propagate(self.rotation, *arguments)
            self._rate = (steps[-1, 1:4] - self.gyro_bias) * (1 - self.gyro_scale)
            self._covariance[DELAY, DELAY] += _DELAY_WALK**2 * steps[:, 0].sum()

    def update(self, features: Features) -> int:
        """Add a frame's features, and correct the state. Returns how many tracks were used.

        A track is used when it ends, and once in every window.
        """
        newest = self._updates % WINDOW  # the poses lie in a ring
        self._updates += 1
        self._clone(newest)
        ended = self._ids != features.ids
        tracks = self._tracks[ended]
        self._tracks[ended] = np.nan
        self._ids, alive = features.ids, features.ids > 0
        self._tracks[alive, newest, :3] = features.seen[alive]
        if features.spreads is None:
            self._tracks[alive, newest, 3:] = (1, 0, 1, 0, 0)
        else:
            self._tracks[alive, newest, 3:6] = features.spreads[alive]
            self._tracks[alive, newest, 6:] = _SLIDE * self._updates, _LASTING
        # Slots take turns, so that corrections come at every update and not in bursts.
        due = slice(newest, None, WINDOW)
        tracks = np.concatenate([tracks, self._tracks[due]])
        self._tracks[due] = np.nan
        return self._correct(tracks, features.pixel)

    def _clone(self, index: int) -> None:
        position = self.position + self.rotation @ self._mount.position
        self._rotations[index] = self.rotation @ self._mount.rotation
        self._positions[index] = position
        spin, slopes = self.rotation @ self._rate, np.eye(6, _SIZE)
        slopes[:POSITION, DELAY] = spin
        velocity = self._state[VELOCITY:GYRO_BIAS]
        slopes[POSITION:, DELAY] = velocity + cross_matrix(self.position) @ spin
        slopes[:POSITION, _MOUNT:] = self.rotation
        slopes[POSITION:, _MOUNT:] = cross_matrix(position) @ self.rotation
        own = slice(CLONES + 6 * index, CLONES + 6 * index + 6)
        self._covariance[own] = slopes @ self._covariance
        self._covariance[:, own] = self._covariance @ slopes.T

    def _correct(self, tracks: Floats, pixel: float) -> int:
        """Correct the state from tracks; returns how many passed the gate.

        With Λ = HᵀH: K = P (I + Λ P)⁻¹, δx = K Hᵀr, P ← P − K Λ P.

        Depths that are short by a share ε look just like a path that is: δpᵢ = −ε pᵢ.
        """
        tracks = tracks[np.isfinite(tracks[:, :, 0]).sum(axis=1) >= LEAST_VIEWS]
        sigma = self._settings.pixel_sigma * pixel
        weights = 1 / np.array([sigma, sigma, self._settings.inverse_depth_sigma])
        tracks[:, :, 2] /= self._depth_scale
        shrinking = np.zeros((WINDOW, 6))
        shrinking[:, POSITION:] = self.position - self._positions
        rows = self._covariance[_POSES] + np.outer(shrinking, self._covariance[_DEPTH_SCALE])
        among = rows[:, _POSES] + np.outer(rows[:, _DEPTH_SCALE], shrinking)
        information, pull, used = gather(tracks, self._rotations, self._positions, among, weights)
        if used:
            gain = np.linalg.solve(np.eye(len(among)) + among @ information, rows).T
            shrunk = self._covariance - gain @ information @ rows
            self._covariance = (shrunk + shrunk.T) / 2
            self._shift(gain @ pull)
        return used

    def _shift(self, error: Floats) -> None:
        turn = exp(error[ANGLE:POSITION])
        self.rotation = turn @ self.rotation
        moving = self._state[POSITION:GYRO_BIAS].reshape(2, 3)
        moving[:] = moving @ turn.T
        self._state[POSITION:] += error[POSITION:CLONES]
        errors = error[_POSES].reshape(WINDOW, 2, 3)
        turns = np.array([exp(angle) for angle in errors[:, 0]])
        self._rotations = turns @ self._rotations
        self._positions = (turns @ self._positions[:, :, None])[:, :, 0] + errors[:, 1]
        self._mount = Mount(exp(error[_MOUNT:]) @ self._mount.rotation, self._mount.position)
        self._depth_scale *= math.exp(error[_DEPTH_SCALE])


def _upright(up: Floats) -> Floats:
    """The least turn that makes this unit vector vertical."""
    axis = np.cross(up, (0, 0, 1))
    sine = float(np.linalg.norm(axis))
    return exp(math.atan2(sine, up[2]) * (axis / sine if sine else np.array([1.0, 0, 0])))


def _levelled(accel: Floats) -> Floats:
    """The attitude that reads `accel` at rest, with the nose over the x axis."""
    up = accel / np.linalg.norm(accel)
    left = np.cross(up, (1, 0, 0) if abs(up[0]) < 0.99 else (0, 0, 1))
    left = left / np.linalg.norm(left)
    return np.array([np.cross(left, up), left, up])
