"""Moving discs on the ground plan that the aircraft's centre must stay out of."""

import math

import numpy as np

from companion.base.arrays import Floats, inlined
from companion.planning.minimum_snap import position_at

# Beyond this, predictions are poor, and there is time to move again.
HORIZON_S = 2.0
_STEP_S = 0.07
_GRAZE_M = 0.15  # deeper than this, rushing through must not come cheap
_OVERHEAD = 0.02
_X, _Y, _VX, _VY, _MOVES_S, _RADIUS, _GROWTH, _WEIGHT, _TOP = range(9)


def no_discs() -> Floats:
    return np.empty((0, 9))


def disc(
    centre: Floats,
    velocity: Floats,
    radius_m: float,
    moves_s: float,
    growth_mps: float = 0.0,
    weight: float = 1.0,
    top_z: float = math.inf,
) -> Floats:
    """One disc as a row: at `centre` when the segment starts, it moves and grows for `moves_s`.

    A `weight` under 1 is for a place where something only might be. Above `top_z`, any disc counts
    only slightly.
    """
    return np.array([*centre[:2], *velocity[:2], moves_s, radius_m, growth_mps, weight, top_z])


@inlined
def depth_inside(discs: Floats, x: float, y: float, z: float, time_s: float) -> float:
    """How far a point is inside the discs at `time_s`: the greatest weighted depth, in metres."""
    deepest = 0.0
    for row in range(len(discs)):
        moved_s = min(time_s, discs[row, _MOVES_S])
        dx = x - discs[row, _X] - discs[row, _VX] * moved_s
        dy = y - discs[row, _Y] - discs[row, _VY] * moved_s
        radius_m = discs[row, _RADIUS] + discs[row, _GROWTH] * moved_s
        if dx * dx + dy * dy < radius_m * radius_m:
            weight = discs[row, _WEIGHT] * (1.0 if z < discs[row, _TOP] else _OVERHEAD)
            deepest = max(deepest, weight * (radius_m - math.sqrt(dx * dx + dy * dy)))
    return deepest


@inlined
def intrusion(discs: Floats, c: Floats, duration_s: float, tolerated: float) -> float:
    """∫ depth inside dt, along a segment and the rest after it, weighted to the soon and the deep.

    The sum stops once it exceeds `tolerated`.
    """
    total = 0.0
    if len(discs):
        for step in range(1, round(HORIZON_S / _STEP_S) + 1):
            time_s = step * _STEP_S
            tau = min(time_s / duration_s, 1.0)
            x, y, z = position_at(c, 0, tau), position_at(c, 1, tau), position_at(c, 2, tau)
            depth_m = depth_inside(discs, x, y, z, time_s)
            total += (
                depth_m
                * (1 + min(depth_m / _GRAZE_M, 3.0) ** 2)
                * _STEP_S
                * (1.1 - time_s / HORIZON_S)
            )
            if total > tolerated:
                break
    return total
