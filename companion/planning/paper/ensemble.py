"""A trajectory to each end point, its distance from the obstacles, and the choice among them."""

import math

import numpy as np

from companion.base.arrays import Floats, Singles, compiled
from companion.planning.feasibility import Limits, first_violation, squared_limits
from companion.planning.keep_out import intrusion
from companion.planning.minimum_snap import (
    best_duration,
    fill_coefficients,
    position_at,
    weight_for_speed,
)
from companion.planning.paper.nearest import in_slabs, nearest_square

_STRETCH_S = 0.1  # δT
_STRETCHES = 20
_SAMPLES = 16
_LEAST_SPEED = 0.05
EXTRA_MARGIN_M = 0.7  # r̂
_GOAL_WEIGHT = 0.6  # k1
_COLLISION_WEIGHT = 0.4  # k2


def field_of_view(
    half_angles: tuple[float, float], ranges_m: Floats, shape: tuple[int, int]
) -> Floats:
    """Points at each range, over a grid of azimuths and elevations, in the camera's axes."""
    azimuths = np.linspace(-half_angles[0], half_angles[0], shape[0])
    elevations = np.linspace(-half_angles[1], half_angles[1], shape[1])
    r, theta, phi = (grid.ravel() for grid in np.meshgrid(ranges_m, azimuths, elevations))
    level = r * np.cos(phi)
    return np.column_stack([level * np.cos(theta), level * np.sin(theta), r * np.sin(phi)])


@compiled
def distances(ends: Floats, point: Floats) -> Floats:
    """The distance from each end to `point`, in metres."""
    found = np.empty(len(ends))
    for index in range(len(ends)):
        dx, dy, dz = ends[index, 0] - point[0], ends[index, 1] - point[1], ends[index, 2] - point[2]
        found[index] = math.sqrt(dx * dx + dy * dy + dz * dz)
    return found


@compiled
def durations(state: Floats, ends: Floats, speeds: Floats, limits: Limits) -> Floats:
    """The free end time for each end, stretched until it is feasible; NaN if it never is."""
    found, distances_m = np.full(len(ends), np.nan), distances(ends, state[0])
    c = np.empty((8, 3))
    fill_coefficients(state, state[0], 1.0, c)
    squares = squared_limits(c, 1.0, limits)  # every trajectory has the same start
    suspect = 0  # a slightly different trajectory mostly fails at the same sample
    for index in range(len(ends)):
        end = ends[index]
        k = weight_for_speed(max(distances_m[index], 0.05), max(speeds[index], _LEAST_SPEED))
        duration_s = best_duration(state, end, k)
        for _ in range(_STRETCHES if duration_s < 25 else 0):
            fill_coefficients(state, end, duration_s, c)
            violation = first_violation(c, duration_s, squares, suspect)
            if violation < 0:
                found[index] = duration_s
                break
            suspect = violation
            duration_s += _STRETCH_S
    return found


@compiled
def clearances(
    state: Floats, ends: Floats, durations_s: Floats, cloud: Singles, radius_m: float, discs: Floats
) -> Floats:
    """Each trajectory's least distance ρ from the cloud, in metres; 0 for one that is excluded.

    It is exact up to r + r̂, where its cost ends.
    """
    near = in_slabs(cloud)
    found = np.zeros(len(ends))
    c = np.empty((8, 3))
    for index in range(len(ends)):
        if math.isnan(durations_s[index]):
            continue
        fill_coefficients(state, ends[index], durations_s[index], c)
        if intrusion(discs, c, durations_s[index], 0.0) > 0:
            continue
        least = (radius_m + EXTRA_MARGIN_M) ** 2
        for sample in range(_SAMPLES, 0, -1):
            tau = 1.0 if sample == _SAMPLES else 0.8 * sample / _SAMPLES  # it barely moves later
            x, y, z = position_at(c, 0, tau), position_at(c, 1, tau), position_at(c, 2, tau)
            least = min(least, nearest_square(near, x, y, z, math.sqrt(least)))
            if least < radius_m**2:
                break
        else:
            found[index] = math.sqrt(least)
    return found


def collision_cost(rho: Floats, radius_m: float) -> Floats:
    """The paper's cost of passing at ρ from an obstacle.

    (1 + r̂⁴)/r̂⁴ · q²/(1 + q²) with q = (ρ − r)² − r̂², and 0 once ρ − r exceeds r̂.
    """
    q = np.minimum(rho - radius_m, EXTRA_MARGIN_M) ** 2 - EXTRA_MARGIN_M**2
    return np.asarray((1 + EXTRA_MARGIN_M**4) / EXTRA_MARGIN_M**4 * q**2 / (1 + q**2))


def choose(ends: Floats, rho: Floats, goal: Floats, radius_m: float) -> int | None:
    """The index of the end with the least k1 d/d_max + k2 c_coll, or None if none is free.

    d is the distance from the free end that is nearest to the goal.
    """
    free = rho.nonzero()[0]
    if not len(free):
        return None
    intermediate = ends[free[distances(ends, goal)[free].argmin()]]
    d = distances(ends, intermediate)[free]
    costs = _GOAL_WEIGHT * d / max(d.max(), 1e-9)
    return int(free[(costs + _COLLISION_WEIGHT * collision_cost(rho[free], radius_m)).argmin()])
