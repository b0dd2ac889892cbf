"""The cost of the way to the goal from each place on the map, in metres of open flight."""

import math

import numpy as np

from companion.base.arrays import Floats, compiled, inlined
from companion.mapping.clearance import ROOMY, SAFE, Clearance
from companion.mapping.voxel_map import SIZE, VOXEL_M, Columns, VoxelMap
from companion.planning.marching import descend, march

CELL_M = 2 * VOXEL_M
_CELLS = SIZE // 2
# Dearer than any way round inside the map, but finite, so that there is always a way down.
_WALL = 60.0
_OVER_OR_UNDER = 3.0
_BY_GRADE = (2.4, 1.3, 1.0)  # SAFE to ROOMY
_BEYOND_OWN_M = 4.0


class CostToGo:
    """The cost-to-go of each cell of the ground plan.

    Unseen space counts as open at a price, and so does all that lies beyond the map.
    """

    def __init__(self) -> None:
        self.values = np.full((_CELLS, _CELLS), np.inf)
        self._costs = np.empty((_CELLS, _CELLS))
        self._corner = np.zeros(3)

    def update(
        self,
        voxels: VoxelMap,
        clearance: Clearance,
        own: Floats,
        goal: Floats,
        unseen_price: float,
        shunned: Floats,
    ) -> None:
        """Work out the costs to `goal`, as far out as the aircraft at `own`.

        Each row of `shunned` is the x, y, radius and price of a disc.
        """
        self._corner = voxels.corner.copy()
        goal = goal - self._corner
        layer = int(goal[2] / VOXEL_M)
        _price(clearance.solid, voxels.free, layer, clearance.band, unseen_price, self._costs)
        _add_penalties(shunned, self._corner, self._costs)
        _seed(goal, unseen_price, self.values)
        march(self._costs, self.values, self._cell(own), _BEYOND_OWN_M)

    def at(self, point: Floats) -> float:
        """The cost-to-go from a point, in metres of open flight."""
        return value_at(self.values, point[0] - self._corner[0], point[1] - self._corner[1])

    def way_from(self, point: Floats, length_m: float) -> Floats:
        """Rows of x and y along the cheapest way."""
        cells = descend(self.values, self._cell(point), round(length_m / CELL_M))
        return (cells + 0.5) * CELL_M + self._corner[:2]

    def _cell(self, point: Floats) -> tuple[int, int]:
        i, j = (min(max(int(v / CELL_M), 0), _CELLS - 1) for v in (point - self._corner)[:2])
        return i, j


@inlined
def value_at(values: Floats, x: float, y: float) -> float:
    """The cost-to-go at x and y, in metres from the map's corner.

    Bilinear, except beside a wall, whose steep cells must not spill over the open ones.
    """
    u, v = x / CELL_M - 0.5, y / CELL_M - 0.5
    i, j = math.floor(u), math.floor(v)
    if not (0 <= i < _CELLS - 1 and 0 <= j < _CELLS - 1):
        return math.inf
    blend, nearest = 0.0, math.inf
    for a in range(i, i + 2):
        for b in range(j, j + 2):
            du, dv = abs(u - a), abs(v - b)
            blend += min(values[a, b], 1e9) * (1 - du) * (1 - dv)
            nearest = min(nearest, values[a, b] + 2 * CELL_M * math.sqrt(du * du + dv * dv))
    return min(blend, nearest) if nearest < math.inf else math.inf


@compiled
def _price(
    solid: Columns, free: Columns, layer: int, band: int, unseen_price: float, into: Floats
) -> None:
    """Fill in the cost of crossing each cell.

    A cell costs what the best of its four columns does.
    """
    bit = np.uint32(1 << layer)
    for i in range(_CELLS):
        for j in range(_CELLS):
            least = _WALL
            for a in range(2 * i, 2 * i + 2):
                for b in range(2 * j, 2 * j + 2):
                    if not solid[SAFE - 1, a, b] & bit:
                        tight = 0
                        for grade in range(SAFE, ROOMY):
                            tight += solid[grade, a, b] & bit != 0
                        price = _BY_GRADE[ROOMY - SAFE - tight]
                        least = min(least, price if free[a, b] & bit else price * unseen_price)
                    elif band & free[a, b] & ~solid[SAFE - 1, a, b]:
                        least = min(least, _OVER_OR_UNDER)
            into[i, j] = least * CELL_M


@compiled
def _add_penalties(discs: Floats, corner: Floats, costs: Floats) -> None:
    """Add each disc's price to the cost of the cells inside it."""
    for row in range(len(discs)):
        u, v = (discs[row, 0] - corner[0]) / CELL_M, (discs[row, 1] - corner[1]) / CELL_M
        radius = discs[row, 2] / CELL_M
        for i in range(max(int(u - radius), 0), min(int(u + radius) + 1, _CELLS)):
            for j in range(max(int(v - radius), 0), min(int(v + radius) + 1, _CELLS)):
                if (i + 0.5 - u) ** 2 + (j + 0.5 - v) ** 2 < radius**2:
                    costs[i, j] += discs[row, 3] * CELL_M


@compiled
def _seed(goal: Floats, unseen_price: float, values: Floats) -> None:
    """Set the values that marching starts from: at the goal, or at the rim if it is outside."""
    u, v = goal[0] / CELL_M - 0.5, goal[1] / CELL_M - 0.5
    inside = 0 <= u <= _CELLS - 1 and 0 <= v <= _CELLS - 1
    for i in range(_CELLS):
        for j in range(_CELLS):
            values[i, j] = math.inf
            if inside:
                if abs(i - u) < 1 and abs(j - v) < 1:
                    values[i, j] = math.hypot(i - u, j - v) * CELL_M
            elif i == 0 or j == 0 or i == _CELLS - 1 or j == _CELLS - 1:
                values[i, j] = math.hypot(i - u, j - v) * CELL_M * unseen_price
