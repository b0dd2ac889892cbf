"""What to do when the way looks open on the map but the aircraft cannot take it."""

import math

import numpy as np

from companion.base.arrays import Floats
from companion.mapping.clearance import BLIND_M, SAFE, Clearance, grade_at
from companion.mapping.voxel_map import SIZE, VOXEL_M, VoxelMap, layers
from companion.planning.planner import ground_direction, ground_distance
from companion.planning.yaw import bearing

_MOVED_M = 0.3
_LOOK_AFTER_S = 0.4
_PENALTY_AFTER_S = 2.0
_PENALTY_FOR_S = 40.0
_PENALTY_RADIUS_M = 0.45
_PENALTY_PRICE = 6.0
_SWEEP_RAD = 0.5
_SWEEP_S = 4.0
_BODY_CELLS = 4
_RETREAT_M = 1.15
_RETREAT_S = 0.9
_RETREAT_AGAIN_S = 4.0


class Stalls:
    """Notices that the aircraft is stalled, and gets it going.

    It first looks at what bars the way, backing off if that is too near to see; then prices it up.
    """

    def __init__(self) -> None:
        self.blind_spot = self._retreat = np.zeros(3)
        self._anchor = np.full(3, np.inf)
        self._since_s = self._penalised_s = 0.0
        self._retreat_until_s = -math.inf
        self._places: list[tuple[float, Floats]] = []

    def retreat(self, time_s: float) -> Floats | None:
        """Where to back off to for now, looking at `blind_spot`."""
        return self._retreat if time_s < self._retreat_until_s else None

    def shunned(self, time_s: float) -> Floats:
        """The places that lately barred the way, as rows of x, y, radius and price."""
        self._places = [place for place in self._places if place[0] > time_s - _PENALTY_FOR_S]
        rows = [(*place, _PENALTY_RADIUS_M, _PENALTY_PRICE) for _, place in self._places]
        return np.array(rows).reshape(-1, 4)

    def update(self, time_s: float, end: Floats, content: bool) -> bool:
        """Whether the place of rest has stayed put though the aircraft wants to be elsewhere."""
        if content or ground_distance(end, self._anchor) > _MOVED_M:
            self._anchor, self._since_s = end, time_s
        return self.waited_s(time_s) > _LOOK_AFTER_S

    def waited_s(self, time_s: float) -> float:
        """How long the aircraft has made no progress."""
        return time_s - self._since_s

    def heading(
        self, time_s: float, end: Floats, way: Floats, voxels: VoxelMap, clearance: Clearance
    ) -> float:
        """The yaw at which to look at what bars the `way`.

        It may also price that place up, or start a retreat.
        """
        x0, y0, z0 = voxels.corner
        grades = [grade_at(clearance.blocked, x - x0, y - y0, end[2] - z0) for x, y in way]
        barred = next((at for at in range(1, len(way)) if grades[at] < SAFE), len(way) - 1)
        place = way[min(barred + 1, len(way) - 1)]
        if time_s - max(self._since_s, self._penalised_s) > _PENALTY_AFTER_S:
            self._penalised_s = time_s
            self._places.append((time_s, place))
        unseen = _unseen_near(way[barred], end[2], voxels)
        if unseen is None:
            unseen = way[min(barred + 3, len(way) - 1)]
        elif ground_distance(end, unseen) < BLIND_M:
            self._back_off(time_s, end, unseen)
        swept_s = max(self.waited_s(time_s) - _PENALTY_AFTER_S, 0.0)
        return bearing(end, unseen) + _SWEEP_RAD * math.sin(math.tau * swept_s / _SWEEP_S)

    def _back_off(self, time_s: float, end: Floats, unseen: Floats) -> None:
        if time_s > self._retreat_until_s + _RETREAT_AGAIN_S:
            self.blind_spot = np.array([*unseen, end[2]])
            self._retreat = self.blind_spot + ground_direction(unseen, end) * _RETREAT_M
            self._retreat_until_s = time_s + _RETREAT_S


def _unseen_near(point: Floats, z: float, voxels: VoxelMap) -> Floats | None:
    """The middle of the unseen space that the body would touch there."""
    first = np.clip(((point - voxels.corner[:2]) / VOXEL_M).astype(int) - _BODY_CELLS, 0, SIZE)
    window = tuple(slice(low, low + 2 * _BODY_CELLS + 1) for low in first)
    height_m = z - voxels.corner[2] - VOXEL_M / 2
    band = np.uint32(layers(height_m - 0.25, height_m + 0.25))
    cells = np.argwhere(~(voxels.free[window] | voxels.occupied[window]) & band)
    if not len(cells):
        return None
    return np.asarray(voxels.corner[:2] + (first + cells.mean(axis=0) + 0.5) * VOXEL_M)
