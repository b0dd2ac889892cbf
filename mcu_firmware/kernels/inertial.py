"""Dead reckoning on the IMU, and its calibration at rest."""

from math import sqrt

from mcu_firmware.kernels.scalar import GRAVITY
from mcu_firmware.slots import (
    ACCEL,
    ACCEL_BIAS,
    ATTITUDE,
    BATTERY_MV,
    BODY_RATE,
    DT,
    DT_US,
    FLOW_RATE,
    FLOW_SPAN,
    GYRO,
    GYRO_BIAS,
    MEAN_ACCEL,
    POSITION,
    RESTING_GYRO,
    ROTATION,
    SPECIFIC_FORCE,
    STILL_TICKS,
    UP,
    VELOCITY,
    VOLTS,
    Floats,
    Ints,
)
from protocol.schema import ACCEL_MPS2_PER_COUNT, GYRO_RAD_S_PER_COUNT

_RATE_FILTER_S = 0.003
_VOLTS_FILTER_S = 0.3
_STILL_RAD_S = 0.05
_LARGEST_GYRO_BIAS = 0.15
_FLOW_MEMORY_S = 0.1
_LEVELLING_PER_S = 0.1


def turn(s: Floats, x: float, y: float, z: float) -> None:
    """q ← q ⊗ exp(½ θ) for a small rotation θ in body axes, and R from q."""
    x *= 0.5
    y *= 0.5
    z *= 0.5
    pw = s[ATTITUDE]
    px = s[ATTITUDE + 1]
    py = s[ATTITUDE + 2]
    pz = s[ATTITUDE + 3]
    qw = pw - px * x - py * y - pz * z
    qx = px + pw * x + py * z - pz * y
    qy = py + pw * y + pz * x - px * z
    qz = pz + pw * z + px * y - py * x
    scale = 1.0 / sqrt(qw * qw + qx * qx + qy * qy + qz * qz)
    s[ATTITUDE] = qw = qw * scale
    s[ATTITUDE + 1] = qx = qx * scale
    s[ATTITUDE + 2] = qy = qy * scale
    s[ATTITUDE + 3] = qz = qz * scale
    s[ROTATION] = 1.0 - 2.0 * (qy * qy + qz * qz)
    s[ROTATION + 1] = 2.0 * (qx * qy - qw * qz)
    s[ROTATION + 2] = 2.0 * (qx * qz + qw * qy)
    s[ROTATION + 3] = 2.0 * (qx * qy + qw * qz)
    s[ROTATION + 4] = 1.0 - 2.0 * (qx * qx + qz * qz)
    s[ROTATION + 5] = 2.0 * (qy * qz - qw * qx)
    s[ROTATION + 6] = 2.0 * (qx * qz - qw * qy)
    s[ROTATION + 7] = 2.0 * (qy * qz + qw * qx)
    s[ROTATION + 8] = 1.0 - 2.0 * (qx * qx + qy * qy)


def to_body(s: Floats, axis: int, x: float, y: float, z: float) -> float:
    """One component of Rᵀ (x, y, z)."""
    return s[ROTATION + axis] * x + s[ROTATION + 3 + axis] * y + s[ROTATION + 6 + axis] * z


def to_world(s: Floats, axis: int, x: float, y: float, z: float) -> float:
    """One component of R (x, y, z)."""
    row = ROTATION + 3 * axis
    return s[row] * x + s[row + 1] * y + s[row + 2] * z


def propagate(s: Floats, n: Ints) -> None:
    """Ṙ = R (ω − b_g)^,  v̇ = R (a − b_a) − g e3,  ṗ = v, over one tick."""
    s[DT] = dt = float(n[DT_US]) * 1e-6
    wx = float(n[GYRO]) * GYRO_RAD_S_PER_COUNT - s[GYRO_BIAS]
    wy = float(n[GYRO + 1]) * GYRO_RAD_S_PER_COUNT - s[GYRO_BIAS + 1]
    wz = float(n[GYRO + 2]) * GYRO_RAD_S_PER_COUNT - s[GYRO_BIAS + 2]
    turn(s, wx * dt, wy * dt, wz * dt)
    share = dt / (_RATE_FILTER_S + dt)
    s[BODY_RATE] += share * (wx - s[BODY_RATE])
    s[BODY_RATE + 1] += share * (wy - s[BODY_RATE + 1])
    s[BODY_RATE + 2] += share * (wz - s[BODY_RATE + 2])
    if s[FLOW_SPAN] > _FLOW_MEMORY_S:
        s[FLOW_RATE] = s[FLOW_RATE + 1] = s[FLOW_SPAN] = 0.0
    s[FLOW_RATE] += wx * dt
    s[FLOW_RATE + 1] += wy * dt
    s[FLOW_SPAN] += dt

    ax = float(n[ACCEL]) * ACCEL_MPS2_PER_COUNT - s[ACCEL_BIAS]
    ay = float(n[ACCEL + 1]) * ACCEL_MPS2_PER_COUNT - s[ACCEL_BIAS + 1]
    az = float(n[ACCEL + 2]) * ACCEL_MPS2_PER_COUNT - s[ACCEL_BIAS + 2]
    s[VELOCITY + 2] -= GRAVITY * dt
    for axis in range(3):
        s[SPECIFIC_FORCE + axis] = force = to_world(s, axis, ax, ay, az)
        s[VELOCITY + axis] += force * dt
        s[POSITION + axis] += s[VELOCITY + axis] * dt

    volts = float(n[BATTERY_MV]) * 0.001
    if s[VOLTS] < 1.0:
        s[VOLTS] = volts
    s[VOLTS] += dt / _VOLTS_FILTER_S * (volts - s[VOLTS])


def follow_up(s: Floats, n: Ints) -> None:
    """u̇ = u × (ω − b) + k (a − u): the vertical in body axes, which no pose has touched."""
    dt = s[DT]
    x = (float(n[GYRO]) * GYRO_RAD_S_PER_COUNT - s[RESTING_GYRO]) * dt
    y = (float(n[GYRO + 1]) * GYRO_RAD_S_PER_COUNT - s[RESTING_GYRO + 1]) * dt
    z = (float(n[GYRO + 2]) * GYRO_RAD_S_PER_COUNT - s[RESTING_GYRO + 2]) * dt
    kept = 1.0 - _LEVELLING_PER_S * dt
    share = _LEVELLING_PER_S * ACCEL_MPS2_PER_COUNT * dt
    # Each line uses the results of those before it, which keeps a turn from lengthening u.
    s[UP] = ux = kept * s[UP] + share * float(n[ACCEL]) + s[UP + 1] * z - s[UP + 2] * y
    s[UP + 1] = uy = kept * s[UP + 1] + share * float(n[ACCEL + 1]) + s[UP + 2] * x - ux * z
    s[UP + 2] = kept * s[UP + 2] + share * float(n[ACCEL + 2]) + ux * y - uy * x


def calibrate(s: Floats, n: Ints) -> None:
    """Average the IMU while it is still, for the gyro's bias and level. Motion starts it again."""
    share = 1.0 / float(n[STILL_TICKS] + 1)
    moved = 0
    for axis in range(3):
        rate = float(n[GYRO + axis]) * GYRO_RAD_S_PER_COUNT
        s[GYRO_BIAS + axis] += share * (rate - s[GYRO_BIAS + axis])
        force = float(n[ACCEL + axis]) * ACCEL_MPS2_PER_COUNT
        s[MEAN_ACCEL + axis] += share * (force - s[MEAN_ACCEL + axis])
        s[RESTING_GYRO + axis] = s[GYRO_BIAS + axis]
        s[UP + axis] = s[MEAN_ACCEL + axis]
        if abs(rate - s[GYRO_BIAS + axis]) > _STILL_RAD_S or abs(rate) > _LARGEST_GYRO_BIAS:
            moved = 1
    if moved:
        n[STILL_TICKS] = 0
    else:
        n[STILL_TICKS] += 1
    ax = s[MEAN_ACCEL]
    ay = s[MEAN_ACCEL + 1]
    az = s[MEAN_ACCEL + 2]
    # The shortest turn that takes the measured up to e3; the small term covers free fall.
    s[ATTITUDE] = sqrt(ax * ax + ay * ay + az * az) + az + 1e-3
    s[ATTITUDE + 1] = ay
    s[ATTITUDE + 2] = -ax
    s[ATTITUDE + 3] = 0.0
    turn(s, 0.0, 0.0, 0.0)


def seek_level(s: Floats) -> None:
    """With no pose, lean slowly towards the accelerometer, whose long mean points up."""
    share = _LEVELLING_PER_S / GRAVITY * s[DT]
    x = share * s[SPECIFIC_FORCE + 1]
    y = -share * s[SPECIFIC_FORCE]
    turn(s, to_body(s, 0, x, y, 0.0), to_body(s, 1, x, y, 0.0), to_body(s, 2, x, y, 0.0))


def stand_still(s: Floats, n: Ints) -> None:
    """On the ground with no pose, nothing else bounds the drift."""
    for axis in range(3):
        s[VELOCITY + axis] = 0.0
