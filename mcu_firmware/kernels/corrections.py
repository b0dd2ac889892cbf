"""Corrections to the inertial estimate: late poses, optical flow and range.

A fixed-gain observer. Each gain is what one sample adds per unit of error.
"""

from mcu_firmware.kernels.inertial import to_body, to_world, turn
from mcu_firmware.kernels.scalar import GRAVITY, clamp
from mcu_firmware.slots import (
    ACCEL_BIAS,
    ATTITUDE,
    ATTITUDE_SHIFT,
    BODY_RATE,
    FLOW,
    FLOW_EXCESS,
    FLOW_RATE,
    FLOW_SEEN,
    FLOW_SPAN,
    GROUND_Z,
    GYRO_BIAS,
    HISTORY_AT,
    IN_POSE_ATTITUDE,
    IN_POSE_POSITION,
    POSE_AGE_US,
    POSE_FRESH,
    POSE_SKEW_US,
    POSITION,
    POSITION_SHIFT,
    RANGE_MM,
    ROTATION,
    SPECIFIC_FORCE,
    STATE,
    UNAIDED_US,
    VELOCITY,
    YAW_ERROR,
    Floats,
    Ints,
)
from protocol.codes import DISARMED

# For poses at 30 Hz: position poles near 3.5, 3.5 and 0.6 rad/s; attitude near 1 and 0.3 rad/s.
_POSE_TO_POSITION = 0.24
_POSE_TO_VELOCITY = 0.52
_POSE_TO_ACCEL_BIAS = 0.23
_POSE_TO_ATTITUDE = 0.045
_POSE_TO_GYRO_BIAS = 0.01
# A jump that is believed moves the aircraft, so the gate is no wider than the planner's margin.
# It widens as the estimate drifts without poses.
_POSE_GATE_M = 0.15
_POSE_GATE_M_PER_US = 1e-7
_POSE_GATE_RAD = 0.35
# Errors of scale and mounting build up over a turn, but only a jump comes between two poses.
_YAW_STEP_RAD_PER_M = 0.33
_FARTHEST_M = 1e5

# For flow and range at 50 Hz.
_FLOW_TO_VELOCITY = 0.06
_FLOW_TO_ACCEL_BIAS = 0.03
_FLOW_SHARE_BESIDE_POSES = 0.15
_FLOW_TRUSTED_M2PS2 = 1.4
_FLOW_GATE_MPS = 2.0
# The belief that flow has the right scale is worth this much ∫ v² dt of flight beside poses.
_FLOW_PRIOR_M2PS = 0.5
_FLOW_MEMORY_M2PS = 30.0
_MOST_FLOW_EXCESS = 0.25
_RANGE_TO_GROUND = 0.1
_RANGE_TO_POSITION = 0.08
_RANGE_TO_VELOCITY = 0.1
_RANGE_STEP_M = 0.25
_LEVEL_ENOUGH = 0.7

_MOST_ACCEL_BIAS = 1.5
_MOST_GYRO_BIAS = 0.2


def remember(s: Floats, n: Ints) -> None:
    entry = n[HISTORY_AT]
    for axis in range(3):
        s[entry + axis] = s[POSITION + axis] - s[POSITION_SHIFT + axis]
        s[entry + 7 + axis] = s[ATTITUDE_SHIFT + axis]
    for part in range(4):
        s[entry + 3 + part] = s[ATTITUDE + part]


def pose_is_sane(s: Floats, n: Ints) -> int:
    """Whether the pose in the inbox is finite, with a unit quaternion."""
    norm = 0.0
    for part in range(4):
        norm += s[IN_POSE_ATTITUDE + part] * s[IN_POSE_ATTITUDE + part]
    for axis in range(3):
        if not abs(s[IN_POSE_POSITION + axis]) < _FARTHEST_M:
            return 0
    if abs(norm - 1.0) < 0.02:
        return 1
    return 0


def adopt_pose(s: Floats, n: Ints) -> None:
    """Take the pose in the inbox as it is. Only on the ground."""
    for axis in range(3):
        s[POSITION + axis] = s[IN_POSE_POSITION + axis]
        s[VELOCITY + axis] = s[POSITION_SHIFT + axis] = s[ATTITUDE_SHIFT + axis] = 0.0
    for part in range(4):
        s[ATTITUDE + part] = s[IN_POSE_ATTITUDE + part]
    turn(s, 0.0, 0.0, 0.0)
    s[GROUND_Z] = s[POSITION + 2]
    s[YAW_ERROR] = 0.0


def correct_pose(s: Floats, n: Ints) -> int:
    """Compare the pose with the estimate of its own moment. Returns 0 if it fails the gate."""
    entry = n[HISTORY_AT]
    skew = float(n[POSE_SKEW_US]) * 1e-6
    ex = _position_error(s, entry, 0, skew)
    ey = _position_error(s, entry, 1, skew)
    ez = _position_error(s, entry, 2, skew)
    gate = _POSE_GATE_M + _POSE_GATE_M_PER_US * float(n[UNAIDED_US])
    if not ex * ex + ey * ey + ez * ez < gate * gate:
        return 0

    # θ = 2 vec(q_pose ⊗ q_then⁻¹), in world axes.
    aw = s[IN_POSE_ATTITUDE]
    ax = s[IN_POSE_ATTITUDE + 1]
    ay = s[IN_POSE_ATTITUDE + 2]
    az = s[IN_POSE_ATTITUDE + 3]
    bw = s[entry + 3]
    bx = s[entry + 4]
    by = s[entry + 5]
    bz = s[entry + 6]
    twice = 2.0
    if aw * bw + ax * bx + ay * by + az * bz < 0.0:
        twice = -2.0
    tx = twice * (ax * bw - aw * bx - ay * bz + az * by) - _turned_since(s, entry, 0, skew)
    ty = twice * (ay * bw - aw * by - az * bx + ax * bz) - _turned_since(s, entry, 1, skew)
    tz = twice * (az * bw - aw * bz - ax * by + ay * bx) - _turned_since(s, entry, 2, skew)
    if not tx * tx + ty * ty + tz * tz < _POSE_GATE_RAD * _POSE_GATE_RAD:
        return 0
    if abs(tz - s[YAW_ERROR]) > _YAW_STEP_RAD_PER_M * gate:
        return 0
    s[YAW_ERROR] = tz

    # The velocity error has gone on moving the aircraft since the pose was taken.
    to_position = _POSE_TO_POSITION + _POSE_TO_VELOCITY * float(n[POSE_AGE_US]) * 1e-6
    _shift(s, 0, to_position * ex, _POSE_TO_VELOCITY * ex)
    _shift(s, 1, to_position * ey, _POSE_TO_VELOCITY * ey)
    _shift(s, 2, to_position * ez, _POSE_TO_VELOCITY * ez)
    for axis in range(3):
        _learn(
            s,
            ACCEL_BIAS + axis,
            _POSE_TO_ACCEL_BIAS * to_body(s, axis, ex, ey, ez),
            _MOST_ACCEL_BIAS,
        )
        _learn(
            s, GYRO_BIAS + axis, _POSE_TO_GYRO_BIAS * to_body(s, axis, tx, ty, tz), _MOST_GYRO_BIAS
        )
    tx *= _POSE_TO_ATTITUDE
    ty *= _POSE_TO_ATTITUDE
    tz *= _POSE_TO_ATTITUDE
    s[ATTITUDE_SHIFT] += tx
    s[ATTITUDE_SHIFT + 1] += ty
    s[ATTITUDE_SHIFT + 2] += tz
    turn(s, to_body(s, 0, tx, ty, tz), to_body(s, 1, tx, ty, tz), to_body(s, 2, tx, ty, tz))
    return 1


def correct_range(s: Floats, n: Ints) -> None:
    """With poses, range finds the ground; without them, the ground holds the height."""
    if s[ROTATION + 8] < _LEVEL_ENOUGH:
        return
    error = s[GROUND_Z] + float(n[RANGE_MM]) * 0.001 * s[ROTATION + 8] - s[POSITION + 2]
    if n[POSE_FRESH] or abs(error) > _RANGE_STEP_M:
        s[GROUND_Z] -= _RANGE_TO_GROUND * error
    else:
        _shift(s, 2, _RANGE_TO_POSITION * error, _RANGE_TO_VELOCITY * error)


def correct_flow(s: Floats, n: Ints) -> int:
    """Flow is (ωx + v_y/d, ωy − v_x/d) in body axes at range d. Returns 0 if it is not usable."""
    span = s[FLOW_SPAN]
    if span <= 0.0:
        return 0
    distance = float(n[RANGE_MM]) * 0.001
    forward = (s[FLOW_RATE + 1] / span - float(n[FLOW + 1]) * 0.001) * distance
    left = (float(n[FLOW]) * 0.001 - s[FLOW_RATE] / span) * distance
    s[FLOW_RATE] = s[FLOW_RATE + 1] = s[FLOW_SPAN] = 0.0
    vx = to_body(s, 0, s[VELOCITY], s[VELOCITY + 1], s[VELOCITY + 2])
    vy = to_body(s, 1, s[VELOCITY], s[VELOCITY + 1], s[VELOCITY + 2])
    ex = forward - vx
    ey = left - vy
    if s[ROTATION + 8] < _LEVEL_ENOUGH or ex * ex + ey * ey > _FLOW_GATE_MPS * _FLOW_GATE_MPS:
        return 0
    to_position = 0.0
    if n[POSE_FRESH]:
        _learn_flow_scale(s, ex * vx + ey * vy, vx * vx + vy * vy, span)
        ex *= _FLOW_SHARE_BESIDE_POSES
        ey *= _FLOW_SHARE_BESIDE_POSES
    else:
        if n[STATE] != DISARMED:
            ex += 0.5 * span * _acceleration(s, 0) - s[FLOW_EXCESS] * vx
            ey += 0.5 * span * _acceleration(s, 1) - s[FLOW_EXCESS] * vy
        # What is left of the error of scale grows with speed, and for a while the IMU does better.
        trusted = _FLOW_TRUSTED_M2PS2 * (1.0 + s[FLOW_SEEN] / _FLOW_PRIOR_M2PS)
        trust = 1.0 / max(1.0, (forward * forward + left * left) / trusted)
        ex *= trust
        ey *= trust
        _learn(s, ACCEL_BIAS, _FLOW_TO_ACCEL_BIAS * ex, _MOST_ACCEL_BIAS)
        _learn(s, ACCEL_BIAS + 1, _FLOW_TO_ACCEL_BIAS * ey, _MOST_ACCEL_BIAS)
        to_position = span  # the velocity was out by this much for that long
    for axis in range(2):
        error = to_world(s, axis, ex, ey, 0.0)
        _shift(s, axis, to_position * error, _FLOW_TO_VELOCITY * error)
    return 1


def _learn_flow_scale(s: Floats, along: float, square: float, span: float) -> None:
    """Recursive least squares for k in e + a span/2 = k v, given e · v and v · v.

    Flow is a mean over its span, so it trails the velocity by half of that.
    """
    speeding_up = s[SPECIFIC_FORCE] * s[VELOCITY] + s[SPECIFIC_FORCE + 1] * s[VELOCITY + 1]
    s[FLOW_SEEN] = min(s[FLOW_SEEN] + square * span, _FLOW_MEMORY_M2PS)
    misfit = s[FLOW_EXCESS] * square - along - 0.5 * span * speeding_up
    _learn(s, FLOW_EXCESS, misfit * span / (_FLOW_PRIOR_M2PS + s[FLOW_SEEN]), _MOST_FLOW_EXCESS)


def _acceleration(s: Floats, axis: int) -> float:
    """In body axes."""
    lift = s[SPECIFIC_FORCE + 2] - GRAVITY
    return to_body(s, axis, s[SPECIFIC_FORCE], s[SPECIFIC_FORCE + 1], lift)


def _position_error(s: Floats, entry: int, axis: int, skew: float) -> float:
    then = s[entry + axis] + s[POSITION_SHIFT + axis] + s[VELOCITY + axis] * skew
    return s[IN_POSE_POSITION + axis] - then


def _turned_since(s: Floats, entry: int, axis: int, skew: float) -> float:
    rate = to_world(s, axis, s[BODY_RATE], s[BODY_RATE + 1], s[BODY_RATE + 2])
    return s[ATTITUDE_SHIFT + axis] - s[entry + 7 + axis] + rate * skew


def _shift(s: Floats, axis: int, position: float, velocity: float) -> None:
    s[POSITION + axis] += position
    s[POSITION_SHIFT + axis] += position
    s[VELOCITY + axis] += velocity


def _learn(s: Floats, bias: int, step: float, most: float) -> None:
    s[bias] = clamp(s[bias] - step, -most, most)
