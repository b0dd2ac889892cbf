"""A rolling map of free, occupied and unseen voxels. A column of 32 is one integer's bits."""

import math

import numpy as np
from numpy.typing import NDArray

from companion.arrays import Floats, Singles, compiled, inlined
from companion.mapping.sky import with_sky
from companion.perception.pooling import Lens, Pooled

Columns = NDArray[np.uint32]

VOXEL_M = 0.1
SIZE = 192
LAYERS = 32
# The operator keeps this much clear round the take-off spot: the camera cannot see it.
TAKE_OFF_RADIUS_M = 1.2
_TAKE_OFF_HEADROOM_M = 0.5

_ROLL_CELLS = 8
_NEAREST_M = 0.2
_SHORT_OF_RETURN_M = 0.08
# Drift and moving things make old free space doubtful. What is close by is kept, because the
# camera cannot see it again.
_FREE_FOR_S = 20.0
_KEPT_M = 1.5


class VoxelMap:
    """`corner` is the low corner of voxel (0, 0, 0). The ground is the middle of layer 0."""

    def __init__(self, ground: Floats, height_m: float, range_m: float) -> None:
        self.corner = ground - VOXEL_M * np.array([SIZE / 2, SIZE / 2, 0.5])
        self.free = np.zeros((SIZE, SIZE), np.uint32)
        self.occupied = np.zeros((SIZE, SIZE), np.uint32)
        self.seen_s = np.zeros((SIZE, SIZE), np.float32)
        self._range_m = range_m
        offsets_m = (np.arange(SIZE) + 0.5 - SIZE / 2) * VOXEL_M
        spot = np.hypot(*np.meshgrid(offsets_m, offsets_m)) <= TAKE_OFF_RADIUS_M
        self.free[spot] = layers(VOXEL_M, height_m + _TAKE_OFF_HEADROOM_M)

    def update(self, pooled: Pooled, points: Floats, ground_z: float) -> None:
        time_s = pooled.time_s
        self._roll(pooled.origin)
        self._settle(ground_z)
        camera = pooled.origin - self.corner
        _forget(self.free, self.seen_s, camera, time_s)
        empty_m = with_sky(pooled, self._range_m)
        grids = (self.free, self.occupied, self.seen_s)
        _carve(*grids, empty_m, pooled.lens, camera, pooled.rotation, self._range_m, time_s)
        _mark(self.free, self.occupied, points, self.corner)

    def _settle(self, ground_z: float) -> None:
        """Keep the ground in layer 0."""
        off = (ground_z - self.corner[2]) / VOXEL_M - 0.5
        if abs(off) > 0.6:
            self.corner[2] += math.copysign(VOXEL_M, off)
            for grid in (self.free, self.occupied):
                (np.right_shift if off > 0 else np.left_shift)(grid, np.uint32(1), out=grid)

    def _roll(self, centre: Floats) -> None:
        for axis in range(2):
            off = (centre[axis] - self.corner[axis]) / VOXEL_M - SIZE / 2
            cells = int(off / _ROLL_CELLS) * _ROLL_CELLS
            if cells:
                self.corner[axis] += cells * VOXEL_M
                for grid in (self.free, self.occupied, self.seen_s):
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
    empty_m: Singles,
    lens: Lens,
    camera: Floats,
    r: Floats,
    range_m: float,
    time_s: float,
) -> None:
    """Project each voxel in view into the image: it is free if the return lies beyond it."""
    fx, fy, cx, cy = lens
    rows, columns = empty_m.shape
    reach = int(1.3 * range_m / VOXEL_M)
    ci, cj = int(camera[0] / VOXEL_M), int(camera[1] / VOXEL_M)
    step_d, step_l, step_u = r[2, 0] * VOXEL_M, r[2, 1] * VOXEL_M, r[2, 2] * VOXEL_M
    wide = columns / 2 / fx * 1.1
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
            seen = np.uint32(0)
            for k in range(low, high):
                d = depth + k * step_d
                inverse = 1 / d
                u = cx + 0.5 - fx * (left + k * step_l) * inverse
                v = cy + 0.5 - fy * (up + k * step_u) * inverse
                if not (0 <= u < columns and 0 <= v < rows):
                    continue
                beyond_m = d + _SHORT_OF_RETURN_M
                if empty_m[int(v), int(u)] > beyond_m:
                    bit = np.uint32(1 << k)
                    half = 0.6 * VOXEL_M * fx / d
                    if not occupied[i, j] & bit or _all_beyond(empty_m, u, v, half, beyond_m):
                        seen |= bit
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
    """An occupied voxel is cleared only when no return across its whole width is that near."""
    first, last = math.floor(u - half), math.floor(u + half)
    if first < 0 or last >= empty_m.shape[1]:
        return False
    for column in range(first, last + 1):
        for row in range(max(int(v - half), 0), min(int(v + half) + 1, empty_m.shape[0])):
            if 0 < empty_m[row, column] <= depth_m:
                return False
    return True


@compiled
def _mark(free: Columns, occupied: Columns, points: Floats, corner: Floats) -> None:
    for row in range(len(points)):
        i = math.floor((points[row, 0] - corner[0]) / VOXEL_M)
        j = math.floor((points[row, 1] - corner[1]) / VOXEL_M)
        k = math.floor((points[row, 2] - corner[2]) / VOXEL_M)
        if 0 <= i < SIZE and 0 <= j < SIZE and 0 <= k < LAYERS:
            occupied[i, j] |= np.uint32(1 << k)
            free[i, j] &= ~np.uint32(1 << k)
