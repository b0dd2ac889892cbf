"""A rolling map of free, occupied and unseen voxels. A column of 32 is one integer's bits."""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, Singles, compiled, inlined
from companion.mapping import evidence
from companion.mapping.evidence import INFERRED_MISS, MEASURED_MISS, Cell, Scores, weaken
from companion.mapping.evidence import Columns as Columns
from companion.mapping.sky import with_sky
from companion.perception.pooling import Lens, Pooled

VOXEL_M = 0.1
SIZE = 192
LAYERS = 32
# The operator keeps this much clear round the take-off spot: the camera cannot see it.
TAKE_OFF_RADIUS_M = 1.2
_TAKE_OFF_HEADROOM_M = 0.5

_ROLL_CELLS = 8
_NEAREST_M = 0.2
_SHORT_OF_RETURN_M, _SHORT_PER_M2 = 0.08, 0.003  # noise grows with the square of the depth
# Drift and moving things make old free space doubtful. What is close by is kept, because the
# camera cannot see it again.
_FREE_FOR_S = 20.0
_KEPT_M = 1.5
# An error in the mount or the depth's scale misplaces a return, the more the farther it is.
_ASIDE_SHARE, _MOST_ASIDE_M = 0.017, 0.06
_BEHIND_M = 0.15
_GROUND_M = 0.35  # returns this low stay as they are


class VoxelMap:
    """The `free` and `occupied` voxels round the aircraft; the rest are unseen.

    `corner` is the low corner of voxel (0, 0, 0). The ground is the middle of layer 0.
    """

    def __init__(self, ground: Floats, height_m: float, range_m: float) -> None:
        self.corner = ground - VOXEL_M * np.array([SIZE / 2, SIZE / 2, 0.5])
        self.free = np.zeros((SIZE, SIZE), np.uint32)
        self.occupied = np.zeros((SIZE, SIZE), np.uint32)
        self.seen_s = np.zeros((SIZE, SIZE), np.float32)
        self._range_m = range_m
        self._fading, self._was_free = np.zeros((2, SIZE, SIZE), np.uint32)
        self._scores, self._first = evidence.no_scores(), [0, 0, 0]
        self._bits = (self.free, self.occupied, self._fading, self._was_free)
        offsets_m = (np.arange(SIZE) + 0.5 - SIZE / 2) * VOXEL_M
        spot = np.hypot(*np.meshgrid(offsets_m, offsets_m)) <= TAKE_OFF_RADIUS_M
        self.free[spot] = layers(VOXEL_M, height_m + _TAKE_OFF_HEADROOM_M)

    def update(self, pooled: Pooled, points: Floats, ground_z: float) -> Singles:
        """Take in a frame and those of its returns that stand still.

        Returns how far each of its blocks was found to be empty, in metres.
        """
        time_s = pooled.time_s
        self._roll(pooled.origin)
        self._settle(ground_z)
        camera = pooled.origin - self.corner
        _forget(self.free, self.seen_s, camera, time_s)
        empty_m, first = with_sky(pooled), (self._first[0], self._first[1], self._first[2])
        evidence.fade(*self._bits, self._scores, first)
        grids = (self.free, self.occupied, self.seen_s, self._scores, first)
        view = (empty_m, pooled.sure_m, pooled.lens, camera, pooled.rotation)
        _carve(*grids, *view, self._range_m, time_s)
        cells = _thickened(points - self.corner, camera) / VOXEL_M
        evidence.mark(*self._bits, self._scores, first, cells)
        return empty_m

    def _settle(self, ground_z: float) -> None:
        """Keep the ground in layer 0."""
        off = (ground_z - self.corner[2]) / VOXEL_M - 0.5
        if abs(off) > 0.6:
            self.corner[2] += math.copysign(VOXEL_M, off)
            self._first[2] += 1 if off > 0 else -1
            for grid in self._bits:
                (np.right_shift if off > 0 else np.left_shift)(grid, np.uint32(1), out=grid)

    def _roll(self, centre: Floats) -> None:
        for axis in range(2):
            off = (centre[axis] - self.corner[axis]) / VOXEL_M - SIZE / 2
            cells = int(off / _ROLL_CELLS) * _ROLL_CELLS
            if cells:
                self.corner[axis] += cells * VOXEL_M
                self._first[axis] += cells
                for grid in (*self._bits, self.seen_s):
                    _shift(np.moveaxis(grid, axis, 0), cells)


def layers(low_m: float, high_m: float) -> int:
    """The bits of the layers whose middles lie between two heights above the ground."""
    low = max(math.ceil(low_m / VOXEL_M - 1e-6), 0)
    high = min(math.floor(high_m / VOXEL_M + 1e-6), LAYERS - 1)
    return (1 << high + 1) - (1 << low)


def _shift(grid: NDArray[np.generic], cells: int) -> None:
    grid[:] = np.roll(grid, -cells, axis=0)
    grid[slice(max(SIZE - cells, 0), None) if cells > 0 else slice(-cells)] = 0


@compiled
def _thickened(points: Floats, camera: Floats) -> Floats:
    """The returns, and for each above the ground a point to either side of it and one behind.

    So a trunk that was seen only from afar, or only from the front, still gets its whole margin.
    """
    thick, count = np.empty((4 * len(points), 3)), 0
    for x, y, z in points:
        dx, dy = x - camera[0], y - camera[1]
        range_m = math.sqrt(dx * dx + dy * dy) + 1e-6
        aside, behind = min(_ASIDE_SHARE, _MOST_ASIDE_M / range_m), _BEHIND_M / range_m
        for along, across in ((0.0, 0.0), (0.0, aside), (0.0, -aside), (behind, 0.0)):
            thick[count, 0] = x + along * dx - across * dy
            thick[count, 1], thick[count, 2] = y + along * dy + across * dx, z
            count += 1
            if z < _GROUND_M:
                break
    return thick[:count]


@compiled
def _forget(free: Columns, seen_s: Singles, camera: Floats, time_s: float) -> None:
    for i in range(SIZE):
        dx = (i + 0.5) * VOXEL_M - camera[0]
        for j in range(SIZE):
            dy = (j + 0.5) * VOXEL_M - camera[1]
            if seen_s[i, j] < time_s - _FREE_FOR_S and dx * dx + dy * dy > _KEPT_M**2:
                free[i, j] = 0


@compiled
def _carve(
    free: Columns,
    occupied: Columns,
    seen_s: Singles,
    scores: Scores,
    first: Cell,
    empty_m: Singles,
    sure_m: Singles,
    lens: Lens,
    camera: Floats,
    r: Floats,
    range_m: float,
    time_s: float,
) -> None:
    """Project each voxel in view into the image: it is free if the return lies beyond it.

    An occupied one must first lose all its evidence.
    """
    fx, fy, cx, cy = lens
    rows, columns = empty_m.shape
    wide = columns / 2 / fx * 1.1
    reach = int(math.hypot(1, wide) * range_m / VOXEL_M)
    ci, cj = int(camera[0] / VOXEL_M), int(camera[1] / VOXEL_M)
    step_d, step_l, step_u = r[2, 0] * VOXEL_M, r[2, 1] * VOXEL_M, r[2, 2] * VOXEL_M
    for i in range(max(ci - reach, 0), min(ci + reach + 1, SIZE)):
        for j in range(max(cj - reach, 0), min(cj + reach + 1, SIZE)):
            x, y = (i + 0.5) * VOXEL_M - camera[0], (j + 0.5) * VOXEL_M - camera[1]
            z = 0.5 * VOXEL_M - camera[2]
            depth = r[0, 0] * x + r[1, 0] * y + r[2, 0] * z
            left = r[0, 1] * x + r[1, 1] * y + r[2, 1] * z
            up = r[0, 2] * x + r[1, 2] * y + r[2, 2] * z
            low, high = _within(0, LAYERS, depth - _NEAREST_M, step_d)
            low, high = _within(low, high, range_m - depth, -step_d)
            low, high = _within(low, high, wide * depth - left, wide * step_d - step_l)
            low, high = _within(low, high, wide * depth + left, wide * step_d + step_l)
            seen, known = np.uint32(0), free[i, j]
            for k in range(low, high):
                if seen and known >> k & 1:  # one voxel is enough to renew the column
                    continue
                d = depth + k * step_d
                inverse = 1 / d
                u = cx + 0.5 - fx * (left + k * step_l) * inverse
                v = cy + 0.5 - fy * (up + k * step_u) * inverse
                if not (0 <= u < columns and 0 <= v < rows):
                    continue
                beyond_m = d + _SHORT_OF_RETURN_M + _SHORT_PER_M2 * d * d
                if empty_m[int(v), int(u)] > beyond_m:
                    bit = np.uint32(1 << k)
                    if not occupied[i, j] & bit:
                        seen |= bit
                    elif _all_beyond(empty_m, u, v, 0.6 * VOXEL_M * fx / d, beyond_m):
                        miss = MEASURED_MISS if sure_m[int(v), int(u)] > 0 else INFERRED_MISS
                        seen |= bit if weaken(scores, first, i, j, k, miss) else np.uint32(0)
            if seen:
                free[i, j] |= seen
                occupied[i, j] &= ~seen
                seen_s[i, j] = time_s


@inlined
def _within(low: int, high: int, value: float, step: float) -> tuple[int, int]:
    """The part of range(low, high) in which value + k · step ≥ 0."""
    if value + low * step >= 0:
        if value + (high - 1) * step < 0:
            high = min(int(-value / step) + 1, high)
    elif value + (high - 1) * step >= 0:
        low = max(math.ceil(-value / step), low)
    else:
        high = low
    return low, high


@inlined
def _all_beyond(empty_m: Singles, u: float, v: float, half: float, depth_m: float) -> bool:
    """Whether every return within `half` pixels of (u, v) lies beyond `depth_m`.

    An occupied voxel is cleared only when no return across its whole width is that near.
    """
    first, last = math.floor(u - half), math.floor(u + half)
    if first < 0 or last >= empty_m.shape[1]:
        return False
    for column in range(first, last + 1):
        for row in range(max(int(v - half), 0), min(int(v + half) + 1, empty_m.shape[0])):
            if 0 < empty_m[row, column] <= depth_m:
                return False
    return True
