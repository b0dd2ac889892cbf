"""Whether the airframe can fly a segment, and the hardest stop that it can."""

import math
from typing import NamedTuple

import numpy as np

from companion.base.arrays import Floats, compiled, inlined
from companion.planning.minimum_snap import derivatives_at, fill_coefficients
from companion.settings.airframe import GRAVITY, Airframe

# Out of order, so that a violation is met within the first few.
_TAUS = np.arange(1, 23) * 7 % 23 / 23
_THRUST_SHARE = 0.82  # the rest is for drag, feedback and a sagging battery
_LEAST_THRUST = 0.5 * GRAVITY
_BODY_RATE = 4.5
# A segment starts from a state that an earlier one reached between its own samples.
_SLACK = 1.02


class Limits(NamedTuple):
    """What the airframe can fly: speed (m/s), thrust per unit mass (m/s²), body rate (rad/s)."""

    speed: float
    least_thrust: float
    most_thrust: float
    body_rate: float

    @classmethod
    def of(cls, airframe: Airframe, speed: float) -> "Limits":
        """The airframe's limits, less a reserve of thrust and tilt."""
        tilted = GRAVITY * math.hypot(1, 0.85 * airframe.max_tilt_tangent)
        most_thrust = min(_THRUST_SHARE * airframe.most_thrust_mps2, tilted)
        return cls(speed, _LEAST_THRUST, most_thrust, _BODY_RATE)

    @property
    def level_acceleration(self) -> float:
        """The hardest acceleration that keeps the height, in m/s²."""
        return math.sqrt(self.most_thrust**2 - GRAVITY**2)


@inlined
def _demands(c: Floats, tau: float, rate: float) -> tuple[float, float, float]:
    """The squares of speed, of thrust f = ‖a + g e3‖, and of jerk."""
    vx, ax, jx = derivatives_at(c, 0, tau, rate)
    vy, ay, jy = derivatives_at(c, 1, tau, rate)
    vz, az, jz = derivatives_at(c, 2, tau, rate)
    thrust = ax * ax + ay * ay + (az + GRAVITY) ** 2
    return vx * vx + vy * vy + vz * vz, thrust, jx * jx + jy * jy + jz * jz


@compiled
def squared_limits(c: Floats, duration_s: float, limits: Limits) -> Limits:
    """The squares of the limits, widened to admit the segment's start."""
    speed, thrust, jerk = _demands(c, 0.0, 1 / duration_s)
    return Limits(
        max(limits.speed**2, speed * _SLACK**2),
        limits.least_thrust**2,
        max(limits.most_thrust**2, thrust * _SLACK**2),
        max(limits.body_rate**2, jerk / thrust * _SLACK**2),
    )


@inlined
def first_violation(c: Floats, duration_s: float, squares: Limits, start: int) -> int:
    """The first sample that breaks a limit, going round from `start`; -1 if none does.

    The body rate is bounded by ‖jerk‖/f.
    """
    rate, sample = 1 / duration_s, start
    for _ in range(len(_TAUS)):
        speed, thrust, jerk = _demands(c, _TAUS[sample], rate)
        if not (speed <= squares.speed and jerk <= squares.body_rate * thrust):
            return sample
        if not squares.least_thrust <= thrust <= squares.most_thrust:
            return sample
        sample = sample + 1 if sample + 1 < len(_TAUS) else 0
    return -1


@compiled
def is_feasible(c: Floats, duration_s: float, limits: Limits) -> bool:
    """Whether the segment with the coefficients `c` keeps within the limits."""
    return first_violation(c, duration_s, squared_limits(c, duration_s, limits), 0) < 0


@compiled
def hardest_stop(state: Floats, limits: Limits) -> tuple[Floats, float]:
    """The end and duration of the quickest feasible stop, or of a gentle one if none is.

    With the end left free, snap is least for d = v0 T/2 + a0 T²/10 + j0 T³/120.
    """
    unhurried = Limits(math.inf, limits.least_thrust, limits.most_thrust, limits.body_rate)
    c = np.empty((8, 3))
    t = 0.3
    while True:
        end = state[0] + state[1] * t / 2 + state[2] * t * t / 10 + state[3] * t**3 / 120
        fill_coefficients(state, end, t, c)
        if t > 2.5 or is_feasible(c, t, unhurried):
            return end, t
        t *= 1.04
