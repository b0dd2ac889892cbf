"""Where the camera points."""

import math

from companion.base.arrays import Floats
from companion.planning.segment import Segment, Turn, wrapped

# A quadrotor yaws by drag torque alone, and more than this would take thrust from the tilt.
_MOST_RAD_S2 = 3.0
_MOST_RAD_S = 1.6
_SHORTEST_S = 0.4


def bearing(origin: Floats, point: Floats) -> float:
    """The yaw that faces `point` from `origin`, in radians."""
    return math.atan2(point[1] - origin[1], point[0] - origin[0])


def turn_to(in_hand: Segment, start_s: float, heading: float) -> Turn:
    """The quickest cubic to `heading` that the airframe can follow."""
    yaw, rate = in_hand.yaw_at(start_s)
    d = wrapped(heading - yaw)
    duration_s = max(_SHORTEST_S, 1.5 * abs(d) / _MOST_RAD_S)
    while True:
        v = rate * duration_s
        if max(abs(6 * d - 4 * v), abs(6 * d - 2 * v)) <= _MOST_RAD_S2 * duration_s**2:
            return Turn(yaw, rate, yaw + d, duration_s)
        duration_s *= 1.08
