"""Comparisons of floats with limits, so that the rest of the firmware handles only integers."""

from math import sqrt

from mcu_firmware.kernels.scalar import GRAVITY
from mcu_firmware.slots import (
    ARM_LENGTH,
    DESCENT,
    FENCE_HEIGHT,
    FENCE_RADIUS,
    HOME,
    INBOX,
    INERTIA,
    LOW_VOLTS,
    MASS,
    MAX_TILT_TANGENT,
    MOTOR_THRUST,
    POINT_ACCELERATION,
    POINT_VELOCITY,
    POINT_YAW,
    POSITION,
    PROBE,
    RAMP_TIMER,
    RANGE_MM,
    ROTATION,
    SETTING,
    SETTING_COUNT,
    STATE,
    TAKE_OFF_Z,
    THRUST,
    TOP_SPEED,
    TORQUE_TRIM,
    UP,
    VOLTS,
    Floats,
    Ints,
)
from protocol.codes import (
    ACCEPTED,
    ARMED,
    BEYOND_FENCE,
    BEYOND_LIMITS,
    DISARMED,
    FLYING,
    LOW_BATTERY,
    MANUAL,
    OUT_OF_RANGE,
    OUTSIDE_FENCE,
    PILOT_ARMED,
    TESTING,
    TILTED,
    TOUCHED_DOWN,
    TUMBLED,
    UNBALANCED,
)
from protocol.schema import SETTING_RANGES

_ON_THE_GROUND = 1 << DISARMED | 1 << ARMED | 1 << TESTING | 1 << PILOT_ARMED
_LEVEL_COSINE = 0.906  # 25°
_UNLOADED = 0.55  # of the weight
_TUMBLE_COSINE = 0.342  # 70°
_FENCE_MARGIN_M = 1.0  # segments stay inside the fence; this allows for the error in following them
_ON_ITS_LEGS_MM = 400
# A motor that has lost a fifth of its thrust is asked for a quarter more than its m g / 4, at
# arm / √2 from both axes. A battery that sits too far forward needs trim about only one.
_MOST_TRIM_MPS2 = 0.25 * GRAVITY / 4 * 0.707
_FASTEST_TURN_RAD_S = 6.0
# Widened by more than float32 rounds, so that a setting may sit on its limit.
_RANGES = tuple(
    (INBOX + index, least * 0.999999, most * 1.000001)
    for index, (_, least, most) in enumerate(SETTING_RANGES)
)


def observe(s: Floats, n: Ints) -> int:
    """The condition bits that hold at this instant."""
    conditions = 0
    if s[VOLTS] < s[LOW_VOLTS]:
        conditions |= LOW_BATTERY
    state = n[STATE]
    upright = s[ROTATION + 8]
    if state == MANUAL:  # a wrong pose must not stop the pilot's motors
        upright = s[UP + 2] / sqrt(_level_square(s, UP) + s[UP + 2] * s[UP + 2] + 1e-6)
    if not upright >= _LEVEL_COSINE:
        conditions |= TILTED
        if not upright >= _TUMBLE_COSINE:
            conditions |= TUMBLED
    if _ON_THE_GROUND >> state & 1:
        return conditions
    if not _inside_fence(s, POSITION, _FENCE_MARGIN_M):
        conditions |= OUTSIDE_FENCE
    if state == FLYING:
        trim = min(abs(s[INERTIA] * s[TORQUE_TRIM]), abs(s[INERTIA + 1] * s[TORQUE_TRIM + 1]))
        if trim > _MOST_TRIM_MPS2 * s[MASS] * s[ARM_LENGTH]:
            conditions |= UNBALANCED
    # Once the ground bears the weight, the sinking reference winds the thrust down.
    if s[THRUST] < _UNLOADED * GRAVITY * s[MASS] and (
        s[DESCENT] > 0.0
        or (
            state == MANUAL and n[RAMP_TIMER] <= 0 and n[RANGE_MM] and n[RANGE_MM] < _ON_ITS_LEGS_MM
        )
    ):
        conditions |= TOUCHED_DOWN
    return conditions


def judge_probe(s: Floats) -> int:
    """Whether the aircraft can and may fly the point of a segment that is in PROBE."""
    speed = _level_square(s, PROBE + POINT_VELOCITY)
    speed += s[PROBE + POINT_VELOCITY + 2] * s[PROBE + POINT_VELOCITY + 2]
    sideways = _level_square(s, PROBE + POINT_ACCELERATION)
    lift = s[PROBE + POINT_ACCELERATION + 2] + GRAVITY
    most = 4.0 * s[MOTOR_THRUST] / s[MASS]
    if not (
        speed <= s[TOP_SPEED] * s[TOP_SPEED]
        and sideways + lift * lift <= most * most
        and lift >= 0.0
        and sqrt(sideways) <= max(lift, GRAVITY) * s[MAX_TILT_TANGENT]
        and abs(s[PROBE + POINT_YAW + 1]) <= _FASTEST_TURN_RAD_S
    ):
        return BEYOND_LIMITS
    return ACCEPTED if _inside_fence(s, PROBE, 0.0) else BEYOND_FENCE


def _level_square(s: Floats, vector: int) -> float:
    return s[vector] * s[vector] + s[vector + 1] * s[vector + 1]


def _inside_fence(s: Floats, point: int, margin: float) -> int:
    x = s[point] - s[HOME]
    y = s[point + 1] - s[HOME + 1]
    radius = s[FENCE_RADIUS] + margin
    if not x * x + y * y <= radius * radius:
        return 0
    return s[point + 2] - s[TAKE_OFF_Z] <= s[FENCE_HEIGHT] + margin


def adopt_settings(s: Floats, n: Ints) -> int:
    """Take all the settings in the inbox, or none."""
    for slot, least, most in _RANGES:
        if not (s[slot] >= least and s[slot] <= most):
            return OUT_OF_RANGE
    for index in range(SETTING_COUNT):
        s[SETTING + index] = s[INBOX + index]
    return ACCEPTED
