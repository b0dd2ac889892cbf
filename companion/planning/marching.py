"""Least cost to a goal over a grid of costs per cell, by the fast marching method."""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, compiled, inlined


@compiled
def march(costs: Floats, values: Floats, start: tuple[int, int], beyond: float) -> None:
    """Spread the finite `values`, until they exceed that of cell `start` by `beyond`."""
    nx, ny = costs.shape
    done = np.zeros((nx, ny), np.bool_)
    keys, cells = np.empty(5 * nx * ny), np.empty(5 * nx * ny, np.int64)
    size = 0
    for i in range(nx):
        for j in range(ny):
            if values[i, j] < math.inf:
                size = _push(keys, cells, size, values[i, j], i << 16 | j)
    limit = math.inf
    while size and keys[0] <= limit:
        i, j = cells[0] >> 16, cells[0] & 0xFFFF
        size = _pop(keys, cells, size)
        if done[i, j]:
            continue
        done[i, j] = True
        if (i, j) == start:
            limit = values[i, j] + beyond
        for a, b in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)):
            if 0 <= a < nx and 0 <= b < ny and not done[a, b]:
                along = across = math.inf
                for side in (-1, 1):
                    if 0 <= a + side < nx and done[a + side, b]:
                        along = min(along, values[a + side, b])
                    if 0 <= b + side < ny and done[a, b + side]:
                        across = min(across, values[a, b + side])
                cost, gap = costs[a, b], abs(along - across)
                if gap < cost:
                    value = (along + across + math.sqrt(2 * cost * cost - gap * gap)) / 2
                else:
                    value = min(along, across) + cost
                if value < values[a, b]:
                    values[a, b] = value
                    size = _push(keys, cells, size, value, a << 16 | b)


@compiled
def descend(values: Floats, start: tuple[int, int], most_steps: int) -> NDArray[np.int64]:
    """The cells of the steepest way down, from `start` on."""
    path = np.empty((most_steps + 1, 2), np.int64)
    i, j = start
    for step in range(most_steps + 1):
        path[step, 0], path[step, 1] = i, j
        steepest, following = 0.0, (i, j)
        for a in range(max(i - 1, 0), min(i + 2, values.shape[0])):
            for b in range(max(j - 1, 0), min(j + 2, values.shape[1])):
                slope = (values[i, j] - values[a, b]) / (1.414 if a != i and b != j else 1.0)
                if slope > steepest:
                    steepest, following = slope, (a, b)
        if steepest == 0:
            return path[: step + 1]
        i, j = following
    return path


@inlined
def _push(keys: Floats, cells: NDArray[np.int64], size: int, key: float, cell: int) -> int:
    at = size
    while at and keys[(at - 1) >> 1] > key:
        keys[at], cells[at] = keys[(at - 1) >> 1], cells[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], cells[at] = key, cell
    return size + 1


@inlined
def _pop(keys: Floats, cells: NDArray[np.int64], size: int) -> int:
    size -= 1
    at, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[at], cells[at] = keys[child], cells[child]
        at, child = child, 2 * child + 1
    keys[at], cells[at] = keys[size], cells[size]
    return size
