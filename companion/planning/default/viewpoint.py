"""Where, on the ring round the vehicle, it is best watched from."""

import math

import numpy as np

from companion.base.arrays import Floats, compiled
from companion.mapping.clearance import SAFE, Clearance, grade_at
from companion.mapping.voxel_map import VOXEL_M, Columns, VoxelMap
from companion.planning.planner import Vehicle

_ANGLES = 72
_FARTHER_M = (0.0, 0.35, 0.8)
# Costs are in metres of extra flight.
_PER_METRE_FARTHER = 2.0
_OFF_THE_TRAIL = 0.5  # for each radian: behind a vehicle, space has been seen and a way is open
_BY_GRADE = (6.0, 6.0, 5.0, 4.0, 0.5, 0.15, 0.0)
_UNSEEN = 0.8
_RETREAT_M = (0.6, 1.2, 1.8)
_NO_RETREAT = 0.6  # for each of those places that is not open, before a vehicle that comes nearer
_ONCOMING_MPS = 0.15
_PER_METRE_HIDDEN = (2.5, 0.8, 0.3)  # by how near a trunk the line of sight passes
_SIGHT_HEIGHT_M = 1.1  # above the vehicle's own voxels and their margin


def best_viewpoint(
    vehicle: Vehicle, natural: Floats, voxels: VoxelMap, clearance: Clearance
) -> Floats:
    """Near `natural`, with room for the body, and no trunk before the vehicle then or later."""
    corner = voxels.corner
    then, later = (vehicle.at(vehicle.lead_s + extra_s) - corner for extra_s in (0.0, 0.7))
    ring = (then, later, vehicle.velocity, vehicle.hold_m)
    found = _search(natural - corner, *ring, clearance.solid, clearance.blocked)
    return np.asarray(found + corner)


@compiled
def _search(
    natural: Floats,
    centre: Floats,
    later: Floats,
    velocity: Floats,
    hold_m: float,
    solid: Columns,
    blocked: Columns,
) -> Floats:
    first = math.atan2(natural[1] - centre[1], natural[0] - centre[0])
    trail = math.atan2(-velocity[1], -velocity[0])
    trail_weight = _OFF_THE_TRAIL * min(math.hypot(velocity[0], velocity[1]), 1.0)
    oncoming = velocity[0] * math.cos(first) + velocity[1] * math.sin(first) > _ONCOMING_MPS
    best, least = natural.copy(), math.inf
    for step in range(_ANGLES):
        turn = 2 * math.pi * (step - _ANGLES // 2) / _ANGLES
        angle = first + turn
        off_trail = abs((angle - trail + math.pi) % (2 * math.pi) - math.pi)
        for farther_m in _FARTHER_M:
            x = centre[0] + (hold_m + farther_m) * math.cos(angle)
            y = centre[1] + (hold_m + farther_m) * math.sin(angle)
            cost = 0.5 * hold_m * abs(turn) + trail_weight * off_trail
            cost += _PER_METRE_FARTHER * farther_m + _BY_GRADE[grade_at(solid, x, y, natural[2])]
            if grade_at(blocked, x, y, natural[2]) < SAFE:
                cost += _UNSEEN
            if oncoming:
                for back_m in _RETREAT_M:
                    bx, by = x + back_m * math.cos(angle), y + back_m * math.sin(angle)
                    cost += _NO_RETREAT * (grade_at(blocked, bx, by, natural[2]) < SAFE)
            if cost < least:
                cost += _hidden(solid, x, y, centre) + 0.5 * _hidden(solid, x, y, later)
                if cost < least:
                    least, best = cost, np.array([x, y, natural[2]])
    return best


@compiled
def _hidden(solid: Columns, x: float, y: float, target: Floats) -> float:
    steps = int(math.hypot(target[0] - x, target[1] - y) / VOXEL_M)
    cost = 0.0
    for step in range(steps):
        share = step / steps
        at_x, at_y = x + share * (target[0] - x), y + share * (target[1] - y)
        grade = grade_at(solid, at_x, at_y, _SIGHT_HEIGHT_M)
        if grade < len(_PER_METRE_HIDDEN):
            cost += _PER_METRE_HIDDEN[grade] * VOXEL_M
    return cost
