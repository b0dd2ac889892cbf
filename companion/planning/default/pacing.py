"""Only a segment's start is flown. While following, it should lean as the `Pace` asks."""

import numpy as np

from companion.base.arrays import Floats, compiled
from companion.planning.minimum_snap import derivatives_at, fill_coefficients
from companion.planning.planner import Pace

_AT_S = 0.1
_AHEAD_S = 0.03
_STEP_MPS2 = 2.2  # the most that the jerk limit lets a segment change in that time
_ASIDE_MPS2 = 2.0
# In metres of open flight, for each m/s².
_TOO_SLOW = 0.35
_TOO_FAST = 0.6
_TOO_FAST_URGENT = 4.0
_OUT_OF_VIEW = 1.5
_SWERVING = 0.7


@compiled
def lean(c: Floats, duration_s: float, pace: Pace) -> tuple[float, float]:
    """The acceleration that a segment soon has, towards the vehicle and to the left of that."""
    tau = min(_AT_S / duration_s, 1.0)
    _, ax, jx = derivatives_at(c, 0, tau, 1 / duration_s)
    _, ay, jy = derivatives_at(c, 1, tau, 1 / duration_s)
    ax, ay = ax + _AHEAD_S * jx, ay + _AHEAD_S * jy
    return ax * pace.x + ay * pace.y, ay * pace.x - ax * pace.y


@compiled
def _reachable(pace: Pace, ax: float, ay: float) -> float:
    now = ax * pace.x + ay * pace.y
    return min(max(pace.wanted, now - _STEP_MPS2), now + _STEP_MPS2)


@compiled
def pace_cost(c: Floats, duration_s: float, pace: Pace) -> float:
    towards, aside = lean(c, duration_s, pace)
    wanted = _reachable(pace, 2 * c[2, 0] / duration_s**2, 2 * c[2, 1] / duration_s**2)
    cost = (_TOO_FAST_URGENT if pace.urgent else _TOO_FAST) * max(towards - wanted, 0.0)
    cost += _TOO_SLOW * max(wanted - towards, 0.0)
    cost += _OUT_OF_VIEW * max(min(pace.least, wanted) - towards, 0.0)
    return cost + _SWERVING * max(abs(aside) - _ASIDE_MPS2, 0.0)


@compiled
def paced_end(state: Floats, goal: Floats, duration_s: float, pace: Pace) -> Floats:
    """The end that gives the wanted lean exactly, and is abreast of `goal` if that needs no swerve.

    The lean is linear in the end, with one gain for all directions.
    """
    c, outward = np.empty((8, 3)), np.array([pace.x, pace.y, 0.0])
    fill_coefficients(state, goal + outward, duration_s, c)
    farther = lean(c, duration_s, pace)[0]
    fill_coefficients(state, goal, duration_s, c)
    towards, aside = lean(c, duration_s, pace)
    more = _reachable(pace, state[2, 0], state[2, 1]) - towards
    left = min(max(aside, -_ASIDE_MPS2), _ASIDE_MPS2) - aside
    shift = more * outward + left * np.array([-pace.y, pace.x, 0.0])
    return np.asarray(goal + shift / (farther - towards))
