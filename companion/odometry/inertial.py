"""Dead reckoning, and how its error grows.

The error is right-invariant: R = exp(θ) R̂, v = exp(θ) v̂ + δv, p = exp(θ) p̂ + δp. Heading and
place, which no camera can observe, are then fixed directions, and the filter gains no false
certainty about them.
"""

import math

import numpy as np

from companion.base.arrays import Floats, compiled
from companion.settings.airframe import GRAVITY

# Where each part of the error starts. DELAY is how much later than its stamp a frame was taken.
# SCALES are the shares by which the gyro's axes, then the accelerometer's, read too much.
ANGLE, POSITION, VELOCITY, GYRO_BIAS, ACCEL_BIAS, DELAY, SCALES, CLONES = 0, 3, 6, 9, 12, 15, 16, 22
# A longer step bridges lost samples. Over a time T, that misses the turn by 1.5 T² rad and the
# velocity by 0.5 T m/s, which is about the 99th percentile on simulated flights.
_LONGEST_SAMPLE_S, _UNSEEN_TURN, _UNSEEN_PUSH = 0.012, 1.5, 0.5


@compiled
def cross_matrix(v: Floats) -> Floats:
    """The matrix K with K u = v × u."""
    return np.array(((0.0, -v[2], v[1]), (v[2], 0.0, -v[0]), (-v[1], v[0], 0.0)))


@compiled
def exp(angle: Floats) -> Floats:
    """The rotation matrix of a rotation vector θ.

    Rodrigues: I + sin|θ| K + (1 − cos|θ|) K², where K is the cross matrix of θ/|θ|.
    """
    size = math.sqrt(angle[0] ** 2 + angle[1] ** 2 + angle[2] ** 2) + 1e-30
    k = cross_matrix(angle / size)
    return np.asarray(np.eye(3) + math.sin(size) * k + (1 - math.cos(size)) * (k @ k))


@compiled
def rotation_over(steps: Floats, gyro_bias: Floats) -> Floats:
    """The body's rotation over IMU steps, by the gyro less its bias."""
    rotation = np.eye(3)
    for step in steps:
        rotation = rotation @ exp((step[1:4] - gyro_bias) * step[0])
    return rotation


@compiled
def propagate(
    rotation: Floats, state: Floats, covariance: Floats, steps: Floats, densities: Floats
) -> Floats:
    """Advance the state through IMU steps.

    Returns the new rotation; `state` and `covariance` change in place.

    θ' = −R δb_g,  δp' = δv − p × R δb_g,  δv' = g × θ − v × R δb_g − R δb_a.
    An error of scale acts as a bias of that share of the reading.
    `densities` are those of the gyro, the accelerometer, and the walk of each one's bias.
    """
    position, velocity = state[POSITION:VELOCITY], state[VELOCITY:GYRO_BIAS]
    gravity, variances = np.array((0.0, 0.0, -GRAVITY)), densities**2
    whole, added, rate = np.eye(CLONES), np.zeros((CLONES, CLONES)), np.zeros((CLONES, CLONES))
    read = np.empty(6)
    _put(rate, POSITION, VELOCITY, np.eye(3))
    _put(rate, VELOCITY, ANGLE, cross_matrix(gravity))
    for step in steps:
        dt = step[0]
        for k in range(6):
            read[k] = (step[1 + k] - state[GYRO_BIAS + k]) * (1 - state[SCALES + k])
        half_turn = exp(read[:3] * (dt / 2))
        middle = rotation @ half_turn
        rotation = middle @ half_turn
        acceleration = middle @ read[3:] + gravity
        position += (velocity + acceleration * (dt / 2)) * dt
        velocity += acceleration * dt
        _put(rate, ANGLE, GYRO_BIAS, -middle)
        _put(rate, POSITION, GYRO_BIAS, cross_matrix(-position) @ middle)
        _put(rate, VELOCITY, GYRO_BIAS, cross_matrix(-velocity) @ middle)
        _put(rate, VELOCITY, ACCEL_BIAS, -middle)
        for row in range(GYRO_BIAS):
            for k in range(6):
                rate[row, SCALES + k] = rate[row, GYRO_BIAS + k] * read[k]
        change = np.eye(CLONES) + rate * dt + (rate @ rate) * (dt * dt / 2)
        whole, added = change @ whole, change @ added @ change.T
        white = (variances[0] * dt, variances[1] * dt)
        if dt > _LONGEST_SAMPLE_S:
            white = (white[0] + (_UNSEEN_TURN * dt**2) ** 2, white[1] + (_UNSEEN_PUSH * dt) ** 2)
        for row in range(GYRO_BIAS):  # white noise enters as its bias does
            for column in range(GYRO_BIAS):
                for k in range(GYRO_BIAS, DELAY):
                    variance = white[(k - GYRO_BIAS) // 3]
                    added[row, column] += rate[row, k] * rate[column, k] * variance
        for k in range(GYRO_BIAS, DELAY):
            added[k, k] += variances[2 + (k - GYRO_BIAS) // 3] * dt
    rows = whole @ covariance[:CLONES]
    _put(rows, 0, 0, np.ascontiguousarray(rows[:, :CLONES]) @ whole.T + added)
    for row in range(CLONES):
        for column in range(len(covariance)):
            covariance[row, column] = covariance[column, row] = rows[row, column]
    return rotation


@compiled
def _put(matrix: Floats, top: int, left: int, block: Floats) -> None:
    for row in range(block.shape[0]):
        for column in range(block.shape[1]):
            matrix[top + row, left + column] = block[row, column]
