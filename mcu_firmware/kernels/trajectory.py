"""Segments: built from boundary values, checked, and evaluated into the reference."""

from math import sqrt

from mcu_firmware.kernels.scalar import PI, clamp, cosine, sine, wrapped
from mcu_firmware.slots import (
    ACTIVE,
    CANDIDATE,
    CANDIDATE_US,
    CONDITIONS,
    DESCENT,
    DESCENT_SPEED,
    DT,
    FENCE_HEIGHT,
    GROUND_Z,
    HOME,
    IN_ACCELERATION,
    IN_DURATION,
    IN_END,
    IN_END_YAW,
    IN_JERK,
    IN_POSITION,
    IN_VELOCITY,
    IN_YAW,
    IN_YAW_DURATION,
    IN_YAW_RATE,
    INBOX,
    NO_SEGMENT,
    PENDING_ID,
    PILOT_YAW,
    POINT_ACCELERATION,
    POINT_JERK,
    POINT_SNAP,
    POINT_VELOCITY,
    POINT_YAW,
    POSE_FRESH,
    POSITION,
    PROBE,
    REFERENCE,
    ROTATION,
    SEGMENT_AXES,
    SEGMENT_DURATION,
    SEGMENT_END,
    SEGMENT_END_YAW,
    SEGMENT_SIZE,
    SEGMENT_US,
    SEGMENT_YAW,
    SEGMENT_YAW_DURATION,
    VELOCITY,
    Floats,
    Ints,
)
from protocol.codes import ACCEPTED, BLIND, DISCONTINUOUS, OUT_OF_RANGE

_SHORTEST_S = 0.05
_LONGEST_S = 30.0
_LONGEST_M = 50.0
_JOIN_M = 0.005
_JOIN_MPS = 0.01
_JOIN_MPS2 = 0.05
_JOIN_MPS3 = 0.5
_JOIN_RAD = 0.01

_LOWEST_CLIMB_M = 0.3
_HIGHEST_CLIMB_M = 10.0
_CLIMB_MPS = 1.2
_BRAKING_MPS2 = 5.0
_SHORTEST_STOP_S = 0.5
_LOWEST_STOP_M = 0.5
_DESCENT_MPS = 0.5
_BLIND_DESCENT_MPS = 0.7
_HIGH_DESCENT_MPS = 1.0
_HIGH_M = 2.0
_DESCENT_MPS2 = 1.5
_OVER_THE_END_M = 0.1
_NEARLY_STOPPED_MPS = 0.5


def follow(s: Floats, n: Ints) -> None:
    """The reference for this tick."""
    _evaluate(s, ACTIVE, float(n[SEGMENT_US]) * 1e-6, REFERENCE)


def check_inbox(s: Floats, n: Ints) -> int:
    """Whether the segment in the inbox is sane and joins the active one at SEGMENT_US."""
    if not (s[IN_DURATION] >= _SHORTEST_S and s[IN_DURATION] <= _LONGEST_S):
        return OUT_OF_RANGE
    if not (s[IN_YAW_DURATION] >= _SHORTEST_S and s[IN_YAW_DURATION] <= _LONGEST_S):
        return OUT_OF_RANGE
    if not (abs(s[IN_YAW]) <= 1.01 * PI and abs(s[IN_END_YAW] - s[IN_YAW]) <= 2.0 * PI):
        return OUT_OF_RANGE
    _evaluate(s, ACTIVE, float(n[SEGMENT_US]) * 1e-6, PROBE)
    for axis in range(3):
        if not abs(s[IN_END + axis] - s[PROBE + axis]) <= _LONGEST_M:
            return OUT_OF_RANGE
        if not (
            abs(s[IN_POSITION + axis] - s[PROBE + axis]) <= _JOIN_M
            and abs(s[IN_VELOCITY + axis] - s[PROBE + POINT_VELOCITY + axis]) <= _JOIN_MPS
            and abs(s[IN_ACCELERATION + axis] - s[PROBE + POINT_ACCELERATION + axis]) <= _JOIN_MPS2
            and abs(s[IN_JERK + axis] - s[PROBE + POINT_JERK + axis]) <= _JOIN_MPS3
        ):
            return DISCONTINUOUS
    if not (
        abs(wrapped(s[IN_YAW] - s[PROBE + POINT_YAW])) <= _JOIN_RAD
        and abs(s[IN_YAW_RATE] - s[PROBE + POINT_YAW + 1]) <= _JOIN_RAD
    ):
        return DISCONTINUOUS
    return ACCEPTED


def load_inbox(s: Floats, n: Ints) -> None:
    """Make the inbox the candidate: minimum snap to rest, in τ = t/T.

    With d = pT − p0, v = v0 T, a = a0 T², j = j0 T³:
        c4 =  35d − 20v −   5a − 2j/3        c5 = −84d + 45v + 10a + j
        c6 =  70d − 36v − 7.5a − 2j/3        c7 = −20d + 10v +  2a + j/6
    """
    duration = s[IN_DURATION]
    for axis in range(3):
        d = s[IN_END + axis] - s[IN_POSITION + axis]
        v = s[IN_VELOCITY + axis] * duration
        a = s[IN_ACCELERATION + axis] * duration * duration
        sixth = s[IN_JERK + axis] * duration * duration * duration / 6.0
        c = CANDIDATE + SEGMENT_AXES + 8 * axis
        s[c] = s[IN_POSITION + axis]
        s[c + 1] = v
        s[c + 2] = 0.5 * a
        s[c + 3] = sixth
        s[c + 4] = 35.0 * d - 20.0 * v - 5.0 * a - 4.0 * sixth
        s[c + 5] = -84.0 * d + 45.0 * v + 10.0 * a + 6.0 * sixth
        s[c + 6] = 70.0 * d - 36.0 * v - 7.5 * a - 4.0 * sixth
        s[c + 7] = -20.0 * d + 10.0 * v + 2.0 * a + sixth
        s[CANDIDATE + SEGMENT_END + axis] = s[IN_END + axis]
    d = s[IN_END_YAW] - s[IN_YAW]
    v = s[IN_YAW_RATE] * s[IN_YAW_DURATION]
    s[CANDIDATE + SEGMENT_YAW] = s[IN_YAW]
    s[CANDIDATE + SEGMENT_YAW + 1] = v
    s[CANDIDATE + SEGMENT_YAW + 2] = 3.0 * d - 2.0 * v
    s[CANDIDATE + SEGMENT_YAW + 3] = v - 2.0 * d
    s[CANDIDATE + SEGMENT_END_YAW] = s[IN_END_YAW]
    s[CANDIDATE + SEGMENT_DURATION] = duration
    s[CANDIDATE + SEGMENT_YAW_DURATION] = s[IN_YAW_DURATION]
    n[CANDIDATE_US] = int(max(duration, s[IN_YAW_DURATION]) * 1e6) + 10


def probe_candidate(s: Floats, share: float) -> None:
    """Put in PROBE the point that lies this share of the way through the candidate."""
    _evaluate(s, CANDIDATE, share * s[CANDIDATE + SEGMENT_DURATION], PROBE)


def copy(s: Floats, segment: int, to: int) -> None:
    for index in range(SEGMENT_SIZE):
        s[to + index] = s[segment + index]


def draft_take_off(s: Floats, n: Ints) -> int:
    """Turn the height in the inbox into a climb from where the aircraft stands."""
    height = s[INBOX]
    if not (height >= _LOWEST_CLIMB_M and height <= min(_HIGHEST_CLIMB_M, s[FENCE_HEIGHT])):
        return OUT_OF_RANGE
    _draft_from_here(s, max(1.6 * sqrt(height), 35.0 / 16.0 * height / _CLIMB_MPS))
    for axis in range(3):
        s[IN_VELOCITY + axis] = 0.0
        s[IN_END + axis] = s[POSITION + axis]
    mark_home(s)
    s[IN_END + 2] += height
    return ACCEPTED


def mark_home(s: Floats) -> None:
    """Make this the place of take-off."""
    for axis in range(3):
        s[HOME + axis] = s[POSITION + axis]


def draft_stop(s: Floats, n: Ints) -> None:
    """Put in the inbox a stop from the estimated velocity v, over ½ v T.

    It never aims into the ground. It starts with only as much sink as there is room for, and the
    controller's feedback takes out the rest, which is the hardest braking that there is.
    """
    speed = abs(s[VELOCITY]) + abs(s[VELOCITY + 1]) + abs(s[VELOCITY + 2])
    # Without poses or flow the speed may be far out, and must not start a dash.
    trust = 0.0 if n[CONDITIONS] & BLIND else 1.0
    duration = clamp(trust * 1.875 * speed / _BRAKING_MPS2, _SHORTEST_STOP_S, _LONGEST_S)
    _draft_from_here(s, duration)
    for axis in range(3):
        s[IN_VELOCITY + axis] = s[VELOCITY + axis] = trust * s[VELOCITY + axis]
    room = max(s[POSITION + 2] - s[GROUND_Z] - _LOWEST_STOP_M, 0.0)
    s[IN_VELOCITY + 2] = max(s[VELOCITY + 2], -2.0 * room / duration)
    for axis in range(3):
        s[IN_END + axis] = s[POSITION + axis] + 0.5 * s[IN_VELOCITY + axis] * duration


def _draft_from_here(s: Floats, duration: float) -> None:
    for axis in range(3):
        s[IN_POSITION + axis] = s[POSITION + axis]
        s[IN_ACCELERATION + axis] = s[IN_JERK + axis] = 0.0
    s[IN_DURATION] = s[IN_YAW_DURATION] = duration
    s[IN_YAW] = s[IN_END_YAW] = _heading(s[ROTATION], s[ROTATION + 3])
    s[IN_YAW_RATE] = s[PILOT_YAW] = s[DESCENT] = s[DESCENT_SPEED] = 0.0


def descend(s: Floats, n: Ints) -> None:
    """Sink the reference, from the moment that the last accepted segment has all but stopped."""
    if s[DESCENT] <= 0.0 and (n[PENDING_ID] != NO_SEGMENT or not _stays_at_its_end(s, n)):
        return
    # Without poses every second adds drift.
    speed = _BLIND_DESCENT_MPS
    if n[POSE_FRESH]:
        speed = _DESCENT_MPS
    if s[POSITION + 2] - s[GROUND_Z] > _HIGH_M:
        speed = _HIGH_DESCENT_MPS
    acceleration = clamp(5.0 * (speed - s[DESCENT_SPEED]), -_DESCENT_MPS2, _DESCENT_MPS2)
    s[DESCENT_SPEED] += acceleration * s[DT]
    s[DESCENT] += s[DESCENT_SPEED] * s[DT]
    s[REFERENCE + 2] -= s[DESCENT]
    s[REFERENCE + POINT_VELOCITY + 2] -= s[DESCENT_SPEED]
    s[REFERENCE + POINT_ACCELERATION + 2] -= acceleration


def _stays_at_its_end(s: Floats, n: Ints) -> int:
    """Whether the reference is slow, and all that is left of the active segment is near its end.

    To be there now is not enough: a segment can swing out and come back. What is left, R seconds,
    lies within the hull of its Bézier points. With h = R/7 these are the end and
        p,   p + v h,   p + 2 v h + 7/6 a h²,   p + 3 v h + 7/2 a h² + 49/30 j h³
    """
    h = max(s[ACTIVE + SEGMENT_DURATION] - float(n[SEGMENT_US]) * 1e-6, 0.0) / 7.0
    for axis in range(3):
        at = REFERENCE + axis
        if abs(s[at + POINT_VELOCITY]) > _NEARLY_STOPPED_MPS:
            return 0
        p = s[at] - s[ACTIVE + SEGMENT_END + axis]
        v = s[at + POINT_VELOCITY] * h
        a = s[at + POINT_ACCELERATION] * h * h * (7.0 / 6.0)
        j = s[at + POINT_JERK] * h * h * h * (49.0 / 30.0)
        if max(abs(p), abs(p + v)) > _OVER_THE_END_M:
            return 0
        if max(abs(p + 2.0 * v + a), abs(p + 3.0 * (v + a) + j)) > _OVER_THE_END_M:
            return 0
    return 1


def _heading(x: float, y: float) -> float:
    """atan2(y, x) for a vector near unit length, by steps that converge from the nearest axis."""
    angle = 0.0
    if x < -abs(y):
        angle = PI
    elif y > abs(x):
        angle = 0.5 * PI
    elif y < -abs(x):
        angle = -0.5 * PI
    for _ in range(4):
        angle += y * cosine(angle) - x * sine(angle)
    return wrapped(angle)


def _evaluate(s: Floats, segment: int, time: float, point: int) -> None:
    rate = 1.0 / s[segment + SEGMENT_DURATION]
    tau = time * rate
    for axis in range(3):
        at = point + axis
        if tau >= 1.0:
            s[at] = s[segment + SEGMENT_END + axis]
            s[at + POINT_VELOCITY] = s[at + POINT_ACCELERATION] = 0.0
            s[at + POINT_JERK] = s[at + POINT_SNAP] = 0.0
        else:
            _evaluate_axis(s, segment + SEGMENT_AXES + 8 * axis, tau, rate, at)
    rate = 1.0 / s[segment + SEGMENT_YAW_DURATION]
    tau = time * rate
    if tau >= 1.0:
        s[point + POINT_YAW] = s[segment + SEGMENT_END_YAW]
        s[point + POINT_YAW + 1] = s[point + POINT_YAW + 2] = 0.0
    else:
        c1 = s[segment + SEGMENT_YAW + 1]
        c2 = s[segment + SEGMENT_YAW + 2]
        c3 = s[segment + SEGMENT_YAW + 3] * tau
        s[point + POINT_YAW] = s[segment + SEGMENT_YAW] + tau * (c1 + tau * (c2 + c3))
        s[point + POINT_YAW + 1] = (c1 + tau * (2.0 * c2 + 3.0 * c3)) * rate
        s[point + POINT_YAW + 2] = (2.0 * c2 + 6.0 * c3) * rate * rate


def _evaluate_axis(s: Floats, c: int, tau: float, rate: float, at: int) -> None:
    """Horner's rule five times over: the k-th pass leaves the k-th derivative over k!."""
    c7 = s[c + 7] * tau
    c6 = s[c + 6] + c7
    c5 = s[c + 5] + tau * c6
    c4 = s[c + 4] + tau * c5
    c3 = s[c + 3] + tau * c4
    c2 = s[c + 2] + tau * c3
    c1 = s[c + 1] + tau * c2
    s[at] = s[c] + tau * c1
    c6 += c7
    c5 += tau * c6
    c4 += tau * c5
    c3 += tau * c4
    c2 += tau * c3
    s[at + POINT_VELOCITY] = (c1 + tau * c2) * rate
    c6 += c7
    c5 += tau * c6
    c4 += tau * c5
    c3 += tau * c4
    scale = 2.0 * rate * rate
    s[at + POINT_ACCELERATION] = (c2 + tau * c3) * scale
    c6 += c7
    c5 += tau * c6
    c4 += tau * c5
    scale *= 3.0 * rate
    s[at + POINT_JERK] = (c3 + tau * c4) * scale
    s[at + POINT_SNAP] = (c4 + tau * (c5 + tau * (c6 + c7))) * scale * 4.0 * rate
