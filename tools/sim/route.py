"""A ground vehicle's road: from waypoint to waypoint, round whatever is in the way."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d

from companion.base.arrays import Floats, compiled
from companion.base.errors import InputError
from companion.planning.marching import descend, march
from tools.sim.layouts import Layout
from tools.sim.solids import Solids, clearance

STEP_M = 0.1
_CELL_M = 0.2
_DETOUR_M = 5.0
_LEAST_ROOM_M = 0.65
_EASY_ROOM_M = 1.1
_SMOOTHING_M = 0.5
_HEIGHT_M = 0.5
_FIRST_RANGE_M = 4.0
_INSET_M = 4.0
_LEAST_LENGTH_M, _LEAST_WIDTH_M = 30.0, 16.0  # of the area that it drives in


def plan_route(layout: Layout, bearing: float, length_m: float, rng: np.random.Generator) -> Floats:
    """The vehicle's route, as points STEP_M apart from a clear place 4 m from the aircraft."""
    at = _first_place(layout.solids, bearing)
    legs, planned_m = [at[None]], 0.0
    waypoints = (
        _wander(layout, at, rng) if layout.circuit is None else itertools.cycle(layout.circuit)
    )
    for waypoint in waypoints:
        leg = _leg(layout.solids, at, waypoint)
        legs.append(leg[1:])
        planned_m += max(math.dist(at, leg[-1]), 1.0)
        at = leg[-1]
        if planned_m > length_m:
            break
    road = _evenly(np.vstack(legs))
    return _evenly(gaussian_filter1d(road, _SMOOTHING_M / STEP_M, axis=0, mode="nearest"))


def _first_place(solids: Solids, bearing: float) -> Floats:
    """The vehicle's start: as near to `bearing` as has room and a view from the take-off spot."""
    for turn in sorted(np.arange(-3.1, 3.2, 0.1), key=abs):
        ray = np.array([math.cos(bearing + turn), math.sin(bearing + turn)])
        rooms_m = [_room_m(solids, ray * r) for r in np.linspace(1, _FIRST_RANGE_M, 13)]
        if min(rooms_m) > 0.25 and rooms_m[-1] > _LEAST_ROOM_M:
            return np.asarray(ray * _FIRST_RANGE_M)
    raise InputError("there is no room for the vehicle in sight of the take-off spot")


def _room_m(solids: Solids, point: Floats) -> float:
    return solids.clearance_m(np.array([*point, _HEIGHT_M]), 0.0, _HEIGHT_M)


def _wander(layout: Layout, at: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield waypoints up and down the area's length in a zigzag, with a wide turn at each end."""
    x0, x1, y0, y1 = layout.area
    x0, x1 = x0 + _INSET_M, max(x1 - _INSET_M, x0 + _LEAST_LENGTH_M)
    y0, y1 = y0 + _INSET_M, max(y1 - _INSET_M, y0 + _LEAST_WIDTH_M)
    (x, y), way = at, 1.0
    while True:
        if (x1 - x if way > 0 else x - x0) < 5:
            y += math.copysign(7.0, (y0 + y1) / 2 - y)
            way = -way
        else:
            x += way * min(rng.uniform(7, 13), x1 - x if way > 0 else x - x0)
            y += np.clip(np.clip(y + rng.uniform(-7, 7), y0, y1) - y, -7, 7)
        yield np.array([x, y])


def _leg(solids: Solids, start: Floats, end: Floats) -> Floats:
    """The way from `start` to the roomy place nearest to `end`."""
    corner = np.minimum(start, end) - _DETOUR_M
    span = np.maximum(start, end) + _DETOUR_M - corner
    near = (np.abs(solids.posts[:, :2] - corner - span / 2) < span / 2 + _DETOUR_M).all(axis=1)
    nx, ny = (span / _CELL_M).astype(int)
    room_m = _rooms(solids.posts[near], solids.blocks, corner, nx, ny)
    costs = np.where(room_m < _LEAST_ROOM_M, 1e3, 1 + 8 * np.maximum(_EASY_ROOM_M - room_m, 0))
    values = np.full(costs.shape, np.inf)
    i, j = ((start - corner) / _CELL_M).astype(int)
    values[i, j] = 0.0
    march(costs, values, (-1, -1), 0.0)
    cells = np.moveaxis(np.indices(costs.shape), 0, -1)
    miss_m = np.linalg.norm((cells + 0.5) * _CELL_M + corner - end, axis=-1)
    last = np.unravel_index(np.argmin(miss_m + costs + values / 50), costs.shape)
    path = descend(values, (int(last[0]), int(last[1])), costs.size)
    return np.asarray((path[::-1] + 0.5) * _CELL_M + corner)


@compiled
def _rooms(posts: Floats, blocks: Floats, corner: Floats, nx: int, ny: int) -> Floats:
    room_m = np.empty((nx, ny))
    for i in range(nx):
        for j in range(ny):
            x, y = corner[0] + (i + 0.5) * _CELL_M, corner[1] + (j + 0.5) * _CELL_M
            room_m[i, j] = clearance(posts, blocks, x, y, _HEIGHT_M, 0.0, _HEIGHT_M)
    return room_m


def _evenly(points: Floats) -> Floats:
    along_m = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    marks_m = np.arange(0, along_m[-1] + 2 * STEP_M, STEP_M)
    return np.column_stack([np.interp(marks_m, along_m, axis) for axis in points.T])
