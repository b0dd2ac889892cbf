"""A depth image of any size as blocks about 1° wide, with the nearest return of each."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, Singles, compiled
from companion.base.frames import Image, Intrinsics, View

EDGE_SHARE = 0.125  # of the width at each side, where stereo has most holes and false returns
_BLOCK_RAD = 0.018
_NO_RETURN = np.float32(1e9)
# The largest false island in the recordings touches 9 blocks.
_LEAST_BLOCKS = 10
# Neighbours are one surface if their inverse depths differ by less than this, and this share.
_SAME_SURFACE_PER_M, _SAME_SURFACE_SHARE = 0.02, 0.05
_WHITE = 250

Lens = tuple[float, float, float, float]


@dataclass(frozen=True)
class Pooled:
    """A view's depth in blocks.

    `nearest_m` is 0 where a block has no return; `sure_m` also where under half of it has. `white`
    marks the blocks where the infrared image is saturated, if there is one.
    """

    time_s: float
    nearest_m: Singles
    sure_m: Singles
    lens: Lens
    origin: Floats
    rotation: Floats
    white: NDArray[np.bool_] | None = None

    def half_angles(self) -> tuple[float, float]:
        """Half the field of view, across and up, in radians."""
        (rows, columns), (fx, fy, _, _) = self.nearest_m.shape, self.lens
        return math.atan(columns / 2 / fx), math.atan(rows / 2 / fy)

    def points(self, range_m: float) -> Floats:
        """The returns within range, in the odometry frame."""
        return _points(self.nearest_m, self.lens, self.origin, self.rotation, range_m)


def pool(view: View) -> Pooled:
    """Keep the nearest return of each block, so that a thin pole survives, and drop the specks.

    A speck is a surface that touches fewer than 10 blocks. Stereo matching makes dozens in each
    frame, often close by; they become holes.
    """
    size = block_size(view.intrinsics, view.depth_m.shape)
    fx, fy, cx, cy = view.intrinsics.as_tuple()
    lens = (fx / size, fy / size, (cx + 0.5) / size - 0.5, (cy + 0.5) / size - 0.5)
    nearest_m, sure_m = nearest_returns(view.depth_m, size)
    _drop_specks(nearest_m, sure_m)
    white = None if view.infrared is None else white_blocks(view.infrared, size)
    return Pooled(view.time_s, nearest_m, sure_m, lens, view.origin, view.rotation, white)


def block_size(lens: Intrinsics, shape: tuple[int, ...]) -> int:
    """A block's side, in pixels."""
    return max(min(round(_BLOCK_RAD * lens.fx), *shape), 1)


def white_blocks(infrared: Image, size: int) -> NDArray[np.bool_]:
    """Whether the middle pixel of each block is saturated."""
    rows, columns = infrared.shape[0] // size, infrared.shape[1] // size
    return infrared[size // 2 :: size, size // 2 :: size][:rows, :columns] >= _WHITE


@compiled
def nearest_returns(depth_m: Singles, size: int) -> tuple[Singles, Singles]:
    """The nearest return of each block; and the same, with 0 where under half of it has one."""
    rows, columns = depth_m.shape[0] // size, depth_m.shape[1] // size
    nearest_m = np.zeros((rows, columns), np.float32)
    sure_m = np.zeros((rows, columns), np.float32)
    least = np.empty(columns * size, np.float32)
    valid = np.empty(columns * size, np.int32)
    for row in range(rows):
        least[:] = _NO_RETURN
        valid[:] = 0
        for source in range(row * size, (row + 1) * size):
            line = depth_m[source]
            for x in range(columns * size):
                value = line[x] if line[x] > 0 else _NO_RETURN
                least[x] = value if value < least[x] else least[x]
                valid[x] += line[x] > 0
        for column in range(columns):
            value, count = _NO_RETURN, 0
            for x in range(column * size, (column + 1) * size):
                value = min(value, least[x])
                count += valid[x]
            if count:
                nearest_m[row, column] = value
                sure_m[row, column] = value if 2 * count >= size * size else 0
    return nearest_m, sure_m


@compiled
def _drop_specks(nearest_m: Singles, sure_m: Singles) -> None:
    """Flood each surface through its eight neighbours, and zero those that stay small."""
    rows, columns = nearest_m.shape
    pending = np.zeros((rows + 2, columns + 2), np.float32)  # inverse depths, in a rim of zeros
    for row in range(rows):
        for column in range(columns):
            if nearest_m[row, column] > 0:
                pending[row + 1, column + 1] = 1 / nearest_m[row, column]
    flat, wide = pending.reshape(-1), columns + 2
    members, inverses = np.empty(len(flat), np.int64), np.empty(len(flat), np.float32)
    for start in range(len(flat)):
        if flat[start] == 0:
            continue
        members[0], inverses[0], flat[start] = start, flat[start], 0
        done, count = 0, 1
        while done < count:
            at, inverse = members[done], inverses[done]
            done += 1
            for step in (-wide - 1, -wide, 1 - wide, -1, 1, wide - 1, wide, wide + 1):
                other = flat[at + step]
                most = _SAME_SURFACE_PER_M + _SAME_SURFACE_SHARE * min(inverse, other)
                if other > 0 and abs(other - inverse) < most:
                    members[count], inverses[count], flat[at + step] = at + step, other, 0
                    count += 1
        for at in members[: count if count < _LEAST_BLOCKS else 0]:
            nearest_m[at // wide - 1, at % wide - 1] = sure_m[at // wide - 1, at % wide - 1] = 0


@compiled
def _points(depth_m: Singles, lens: Lens, origin: Floats, r: Floats, range_m: float) -> Floats:
    fx, fy, cx, cy = lens
    points, count = np.empty((depth_m.size, 3)), 0
    for row in range(depth_m.shape[0]):
        for column in range(depth_m.shape[1]):
            depth = depth_m[row, column]
            if 0 < depth <= range_m:
                left, up = (cx - column) / fx, (cy - row) / fy
                for axis in range(3):
                    ray = r[axis, 0] + r[axis, 1] * left + r[axis, 2] * up
                    points[count, axis] = origin[axis] + depth * ray
                count += 1
    return points[:count]
