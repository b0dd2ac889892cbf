"""Manual flight: tilt, rate of turn and thrust from the sticks, on the IMU alone.

A pilot takes over because the odometry is wrong, so nothing here reads the attitude that poses
have corrected. It steers by `UP`, and by the gyro less the bias that was measured at rest.
"""

from math import sqrt

from mcu_firmware.kernels.controller import MOST_TILT_TRIM, MOST_YAW_TRIM, learn_trim
from mcu_firmware.kernels.scalar import GRAVITY, clamp
from mcu_firmware.slots import (
    BODY_RATE,
    DISTURBANCE,
    DT,
    FULL_STICK,
    GYRO_BIAS,
    INERTIA,
    MASS,
    MAX_TILT_TANGENT,
    MOMENT,
    MOTOR_THRUST,
    PILOT_YAW,
    RAMP_TIMER,
    RESTING_GYRO,
    STICKS,
    THRUST,
    TILT_GAIN,
    TILT_RATE_GAIN,
    UP,
    YAW_GAIN,
    YAW_RATE_GAIN,
    Floats,
    Ints,
)

RAMP_US = 1_000_000  # of the motors' spool-up at idle, and then of the thrust's rise
# At full stick. The throttle's centre is a hover, so a take-over starts without a jolt.
_STICK_TILT_TANGENT = 0.58  # 30°
_STICK_LIFT = 0.6  # of the weight
_STICK_TURN_RAD_S = 1.5
_LEAST_LIFT = 0.25 * GRAVITY
_MOST_LIFT = 0.9  # of full thrust; the rest is for steering
_LIGHT_ON_ITS_LEGS = 0.9 * GRAVITY
_MOST_HEADING_ERROR = 0.5


def control(s: Floats, n: Ints) -> None:
    """THRUST and MOMENT. With u the vertical in body axes and ud what the sticks ask of it,

    e = u × ud,   M = J (−kR e − kΩ (Ω − r u) − trim),   f = m lift / u_z

    where r is the rate of turn. About z, e is the heading error: the integral of Ω · u − r.
    """
    scale = 1.0 / sqrt(s[UP] * s[UP] + s[UP + 1] * s[UP + 1] + s[UP + 2] * s[UP + 2] + 1e-6)
    ux = s[UP] * scale
    uy = s[UP + 1] * scale
    uz = s[UP + 2] * scale
    ramp = 1.0 - float(max(n[RAMP_TIMER], 0)) * (1.0 / RAMP_US)
    lift = GRAVITY * (1.0 + _STICK_LIFT * _stick(n, 2)) - s[DISTURBANCE + 2]
    lift = ramp * max(lift, _LEAST_LIFT)
    s[THRUST] = min(s[MASS] * lift / max(uz, 0.5), _MOST_LIFT * 4.0 * s[MOTOR_THRUST])

    dx = -_STICK_TILT_TANGENT * _stick(n, 1)
    dy = _STICK_TILT_TANGENT * _stick(n, 0)
    scale = s[MAX_TILT_TANGENT] / max(sqrt(dx * dx + dy * dy), s[MAX_TILT_TANGENT])
    dx *= scale
    dy *= scale
    scale = s[TILT_GAIN] / sqrt(1.0 + dx * dx + dy * dy)
    # While the ground holds it, the trim would wind up and tip it over as it lifts.
    learning = s[DT]
    if lift < _LIGHT_ON_ITS_LEGS:
        learning = 0.0
    rate = -_STICK_TURN_RAD_S * _stick(n, 3)
    _steer_tilt(s, 0, (uy - uz * dy) * scale, rate * ux, learning)
    _steer_tilt(s, 1, (uz * dx - ux) * scale, rate * uy, learning)
    turning = _gyro(s, 0) * ux + _gyro(s, 1) * uy + _gyro(s, 2) * uz
    _steer_heading(s, turning - rate, learning)
    for axis in range(3):
        s[MOMENT + axis] *= ramp


def _stick(n: Ints, stick: int) -> float:
    return float(n[STICKS + stick]) * (1.0 / FULL_STICK)


def _gyro(s: Floats, axis: int) -> float:
    """The body rate, without the bias that poses have taught."""
    return s[BODY_RATE + axis] + s[GYRO_BIAS + axis] - s[RESTING_GYRO + axis]


def _steer_tilt(s: Floats, axis: int, spring: float, wanted_rate: float, dt: float) -> None:
    damper = s[TILT_RATE_GAIN] * (_gyro(s, axis) - wanted_rate)
    s[MOMENT + axis] = -s[INERTIA + axis] * (
        spring + damper + learn_trim(s, axis, spring, dt, MOST_TILT_TRIM)
    )


def _steer_heading(s: Floats, rate_error: float, dt: float) -> None:
    s[PILOT_YAW] = clamp(
        s[PILOT_YAW] + rate_error * s[DT], -_MOST_HEADING_ERROR, _MOST_HEADING_ERROR
    )
    spring = s[YAW_GAIN] * s[PILOT_YAW]
    s[MOMENT + 2] = -s[INERTIA + 2] * (
        spring + s[YAW_RATE_GAIN] * rate_error + learn_trim(s, 2, spring, dt, MOST_YAW_TRIM)
    )
