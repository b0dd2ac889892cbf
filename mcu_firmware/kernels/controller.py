"""Geometric tracking control on SE(3), after Lee, Leok and McClamroch, with z up."""

from math import sqrt

from mcu_firmware.kernels.inertial import to_body
from mcu_firmware.kernels.scalar import GRAVITY, clamp, cosine, sine
from mcu_firmware.slots import (
    BODY_RATE,
    DISTURBANCE,
    DT,
    FEED_FORWARD,
    INERTIA,
    MASS,
    MAX_TILT_TANGENT,
    MOMENT,
    MOTOR_THRUST,
    POINT_ACCELERATION,
    POINT_JERK,
    POINT_SNAP,
    POINT_VELOCITY,
    POINT_YAW,
    POSITION,
    POSITION_GAIN,
    REFERENCE,
    ROTATION,
    ROTOR_SPEED,
    SPECIFIC_FORCE,
    TAKE_OFF_Z,
    THRUST,
    TILT_GAIN,
    TILT_RATE_GAIN,
    TORQUE_TRIM,
    VELOCITY,
    VELOCITY_GAIN,
    WANTED_AXES,
    WANTED_RATE,
    WANTED_SPIN_UP,
    YAW_GAIN,
    YAW_RATE_GAIN,
    Floats,
    Ints,
)

_DISTURBANCE_FILTER_S = 0.08
_MOST_DISTURBANCE = 5.0
_LEAST_LIFT = 0.25 * GRAVITY
_MOST_ERROR_M = 1.0
_TRIM_PER_S = 1.5
MOST_TILT_TRIM = 25.0  # rad/s²
MOST_YAW_TRIM = 2.0
_CLEAR_OF_GROUND_M = 0.05


def reset(s: Floats, n: Ints) -> None:
    for axis in range(3):
        s[DISTURBANCE + axis] = s[TORQUE_TRIM + axis] = 0.0


def control(s: Floats, n: Ints) -> None:
    """THRUST and MOMENT from the estimate and the reference.

    F/m = −kx ex − kv ev + g e3 + a_d − d,   f = F · R e3,   b3d = F/‖F‖
    """
    learning = s[DT]
    # The ground's push is no disturbance to learn, so learning waits for the climb.
    if not abs(s[REFERENCE + 2] - s[TAKE_OFF_Z]) > _CLEAR_OF_GROUND_M:
        learning = 0.0
    _observe_disturbance(s, learning)
    fx = _wanted_acceleration(s, 0)
    fy = _wanted_acceleration(s, 1)
    fz = _wanted_acceleration(s, 2) + GRAVITY
    fz = max(fz, _LEAST_LIFT)

    # Height comes first: the sideways force gets what tilt and the motors leave over.
    most = 0.95 * 4.0 * s[MOTOR_THRUST] / s[MASS]
    fz = min(fz, 0.95 * most)
    allowed = min(fz * s[MAX_TILT_TANGENT], sqrt(most * most - fz * fz))
    sideways = sqrt(fx * fx + fy * fy)
    if sideways > allowed:
        fx *= allowed / sideways
        fy *= allowed / sideways
    s[THRUST] = s[MASS] * max(to_body(s, 2, fx, fy, fz), 0.0)
    force = sqrt(fx * fx + fy * fy + fz * fz)
    _aim(s, fx / force, fy / force, fz / force)
    _feed_forward(s, force)
    _turn_towards(s, learning)


def _observe_disturbance(s: Floats, dt: float) -> None:
    """d follows what the accelerometer feels beyond the modelled thrust: drag, wind, mass."""
    squares = 0.0
    for motor in range(4):
        squares += s[ROTOR_SPEED + motor] * s[ROTOR_SPEED + motor]
    modelled = squares * s[MOTOR_THRUST] / s[MASS]
    share = dt / _DISTURBANCE_FILTER_S
    for axis in range(3):
        felt = s[SPECIFIC_FORCE + axis] - modelled * s[ROTATION + 3 * axis + 2]
        known = s[DISTURBANCE + axis]
        s[DISTURBANCE + axis] = clamp(
            known + share * (felt - known), -_MOST_DISTURBANCE, _MOST_DISTURBANCE
        )


def _wanted_acceleration(s: Floats, axis: int) -> float:
    ex = clamp(s[POSITION + axis] - s[REFERENCE + axis], -_MOST_ERROR_M, _MOST_ERROR_M)
    ev = s[VELOCITY + axis] - s[REFERENCE + POINT_VELOCITY + axis]
    planned = s[REFERENCE + POINT_ACCELERATION + axis]
    return planned - s[POSITION_GAIN] * ex - s[VELOCITY_GAIN] * ev - s[DISTURBANCE + axis]


def _aim(s: Floats, zx: float, zy: float, zz: float) -> None:
    """b1d = c × b3d, normalised, with c the level left of the heading; b2d = b3d × b1d.

    So the nose, and the camera, point along the heading at any tilt.
    """
    ahead = cosine(s[REFERENCE + POINT_YAW])
    aside = sine(s[REFERENCE + POINT_YAW])
    xz = -aside * zy - ahead * zx
    scale = 1.0 / sqrt(zz * zz + xz * xz)  # zz > 0 by the tilt limit
    s[WANTED_AXES] = xx = ahead * zz * scale
    s[WANTED_AXES + 1] = xy = aside * zz * scale
    s[WANTED_AXES + 2] = xz = xz * scale
    s[WANTED_AXES + 3] = zy * xz - zz * xy
    s[WANTED_AXES + 4] = zz * xx - zx * xz
    s[WANTED_AXES + 5] = zx * xy - zy * xx
    s[WANTED_AXES + 6] = zx
    s[WANTED_AXES + 7] = zy
    s[WANTED_AXES + 8] = zz


def _along(s: Floats, axis: int, vector: int) -> float:
    """The component of a world vector along a wanted body axis."""
    b = WANTED_AXES + 3 * axis
    return s[b] * s[vector] + s[b + 1] * s[vector + 1] + s[b + 2] * s[vector + 2]


def _feed_forward(s: Floats, force: float) -> None:
    """Ωd and its derivative, from differentiating f b3 = a + g e3 twice. Kept in world axes."""
    scale = s[FEED_FORWARD] / force
    wx = -_along(s, 1, REFERENCE + POINT_JERK) * scale
    wy = _along(s, 0, REFERENCE + POINT_JERK) * scale
    level = 1.0 - s[WANTED_AXES + 2] * s[WANTED_AXES + 2]
    yaw_rate = s[FEED_FORWARD] * s[REFERENCE + POINT_YAW + 1]
    wz = (yaw_rate * level - wy * s[WANTED_AXES + 5]) / s[WANTED_AXES + 8]
    growth = 2.0 * _along(s, 2, REFERENCE + POINT_JERK)
    ax = wy * wz - (_along(s, 1, REFERENCE + POINT_SNAP) + growth * wx) * scale
    ay = (_along(s, 0, REFERENCE + POINT_SNAP) - growth * wy) * scale - wx * wz
    az = s[FEED_FORWARD] * s[REFERENCE + POINT_YAW + 2] * s[WANTED_AXES + 8]
    for axis in range(3):
        b1 = s[WANTED_AXES + axis]
        b2 = s[WANTED_AXES + 3 + axis]
        b3 = s[WANTED_AXES + 6 + axis]
        s[WANTED_RATE + axis] = wx * b1 + wy * b2 + wz * b3
        s[WANTED_SPIN_UP + axis] = ax * b1 + ay * b2 + az * b3


def _in_body(s: Floats, axis: int, vector: int) -> float:
    return to_body(s, axis, s[vector], s[vector + 1], s[vector + 2])


def _turn_towards(s: Floats, dt: float) -> None:
    """e_R = ½ (Rdᵀ R − Rᵀ Rd)^∨,  e_Ω = Ω − Rᵀ Rd Ωd, and with gains per unit inertia

    M = J (−kR e_R − kΩ e_Ω − trim − Ω × Rᵀ Rd Ωd + Rᵀ Rd dΩd/dt) + Ω × JΩ
    """
    ex = 0.5 * (_in_body(s, 1, WANTED_AXES + 6) - _in_body(s, 2, WANTED_AXES + 3))
    ey = 0.5 * (_in_body(s, 2, WANTED_AXES) - _in_body(s, 0, WANTED_AXES + 6))
    ez = 0.5 * (_in_body(s, 0, WANTED_AXES + 3) - _in_body(s, 1, WANTED_AXES))
    wx = s[BODY_RATE]
    wy = s[BODY_RATE + 1]
    wz = s[BODY_RATE + 2]
    dx = _in_body(s, 0, WANTED_RATE)
    dy = _in_body(s, 1, WANTED_RATE)
    dz = _in_body(s, 2, WANTED_RATE)
    ax = _feedback(s, 0, s[TILT_GAIN] * ex, s[TILT_RATE_GAIN] * (wx - dx), dt, MOST_TILT_TRIM)
    ay = _feedback(s, 1, s[TILT_GAIN] * ey, s[TILT_RATE_GAIN] * (wy - dy), dt, MOST_TILT_TRIM)
    az = _feedback(s, 2, s[YAW_GAIN] * ez, s[YAW_RATE_GAIN] * (wz - dz), dt, MOST_YAW_TRIM)
    jx = s[INERTIA]
    jy = s[INERTIA + 1]
    jz = s[INERTIA + 2]
    s[MOMENT] = jx * (ax - wy * dz + wz * dy) + (jz - jy) * wy * wz
    s[MOMENT + 1] = jy * (ay - wz * dx + wx * dz) + (jx - jz) * wz * wx
    s[MOMENT + 2] = jz * (az - wx * dy + wy * dx) + (jy - jx) * wx * wy


def _feedback(s: Floats, axis: int, spring: float, damper: float, dt: float, most: float) -> float:
    trim = learn_trim(s, axis, spring, dt, most)
    return _in_body(s, axis, WANTED_SPIN_UP) - spring - damper - trim


def learn_trim(s: Floats, axis: int, spring: float, dt: float, most: float) -> float:
    """Integrate the attitude error's torque into this axis's trim, in rad/s², and return that."""
    trim = clamp(s[TORQUE_TRIM + axis] + _TRIM_PER_S * dt * spring, -most, most)
    s[TORQUE_TRIM + axis] = trim
    return trim
