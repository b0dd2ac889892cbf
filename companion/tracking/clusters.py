"""Narrow upright things in a frame, and how much of each stands where there was nothing."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from companion.base.arrays import Floats, Singles, compiled
from companion.mapping.sky import dazzled
from companion.mapping.voxel_map import SIZE, VOXEL_M, VoxelMap, layers
from companion.perception.pooling import EDGE_SHARE, Lens, Pooled

_LOW_M, _HIGH_M = 0.55, 2.0  # above a ground vehicle
_OPEN_LAYERS = np.uint32(layers(0.9, 1.2))
_UPRIGHT_LAYERS = np.uint32(layers(_LOW_M, _HIGH_M))
_OPEN_EVERY_FRAMES = 2
_OPEN_KEPT = 8
_SHOULDER_M, _OVERHEAD_M = 1.45, 1.97
_PROBES_M = (_SHOULDER_M, _OVERHEAD_M, 0.7, 1.05, 2.25, 2.55)
_FARTHEST_M = 5.0  # beyond, noise in the depth looks like a walking pace
_EDGES_AT_M = 0.8
_THICK_M = 0.4
_CELL_M = 0.2
_LEAST_POINTS = 10
_WIDEST_SPREAD_M = 0.3  # the middle of anything wider slides with the view
_FACE_TO_CENTRE_M = 0.2
_NEIGHBOURS = np.ones((3, 3))


@dataclass(frozen=True)
class Blob:
    """A narrow upright thing in one frame, with its centre at x and y in metres.

    `new_share` is the share of its points that stand where space was lately open.
    """

    x: float
    y: float
    new_share: float
    person_high: bool
    # Both of its edges show, so its middle does not slide with the view.
    whole: bool = False


class BlobFinder:
    """Finds blobs, and remembers where space was open in recent frames."""

    def __init__(self) -> None:
        self._open: deque[tuple[Floats, NDArray[np.bool_]]] = deque(maxlen=_OPEN_KEPT)
        self._frames = 0

    def find(self, points: Floats, depth: Pooled, voxels: VoxelMap) -> list[Blob]:
        """The blobs among a frame's returns.

        Someone who walks close by a trunk or a wall is told from it by being new.
        """
        if self._frames % _OPEN_EVERY_FRAMES == 0:
            was_open = voxels.free & _OPEN_LAYERS == _OPEN_LAYERS
            was_open &= voxels.occupied & _UPRIGHT_LAYERS == 0
            self._open.append((voxels.corner.copy(), was_open))
        self._frames += 1
        origin = depth.origin
        heights_m = points[:, 2] - voxels.corner[2] - VOXEL_M / 2
        near = points @ depth.rotation[:, 0] < origin @ depth.rotation[:, 0] + _FARTHEST_M
        level = np.ascontiguousarray(
            points[near & (heights_m > _LOW_M) & (heights_m < _HIGH_M), :2]
        )
        new = np.zeros(len(level), bool)
        for corner, columns in self._open:
            _flag_open(level, origin, corner, columns, new)
        faces, in_wide = _narrow_clusters(level, new)
        faces += _narrow_clusters(level[in_wide & new], new[in_wide & new])[0]
        blobs, camera = [], (depth.nearest_m, depth.lens, origin, depth.rotation)
        glare = dazzled(depth)
        for x, y, new_share in faces:
            column = _pixel(*camera[1:], x, y, origin[2])[2]
            if not EDGE_SHARE <= column / depth.nearest_m.shape[1] <= 1 - EDGE_SHARE:
                continue  # things come and go there, as holes do
            outward = complex(x - origin[0], y - origin[1])
            centre = complex(x, y) + outward * _FACE_TO_CENTRE_M / max(abs(outward), 1e-6)
            person_high = _is_person_high(*camera, glare, x, y, voxels.corner[2] + VOXEL_M / 2)
            whole = _is_whole(*camera, x, y, voxels.corner[2] + _EDGES_AT_M)
            blobs.append(Blob(centre.real, centre.imag, new_share, person_high, whole))
        return blobs


@compiled
def _pixel(
    lens: Lens, origin: Floats, r: Floats, x: float, y: float, z: float
) -> tuple[float, int, int]:
    """A point's depth, row and column."""
    fx, fy, cx, cy = lens
    dx, dy, dz = x - origin[0], y - origin[1], z - origin[2]
    ahead = r[0, 0] * dx + r[1, 0] * dy + r[2, 0] * dz
    column = round(cx - fx * (r[0, 1] * dx + r[1, 1] * dy + r[2, 1] * dz) / ahead)
    return ahead, round(cy - fy * (r[0, 2] * dx + r[1, 2] * dy + r[2, 2] * dz) / ahead), column


@compiled
def _is_whole(
    nearest_m: Singles, lens: Lens, origin: Floats, r: Floats, x: float, y: float, z: float
) -> bool:
    """Whether the camera sees past a blob on each side, before anything nearer or the edge."""
    ahead, row, column = _pixel(lens, origin, r, x, y, z)
    if not (ahead > 0 and 0 <= row < nearest_m.shape[0]):
        return False
    first, end = EDGE_SHARE * nearest_m.shape[1], (1 - EDGE_SHARE) * nearest_m.shape[1]
    for step in (-1, 1):
        at, past = column, 0
        while past < 2:
            if not first <= at < end or 0 < nearest_m[row, at] < ahead - _THICK_M:
                return False
            past = 0 if 0 < nearest_m[row, at] < ahead + _THICK_M else past + 1
            at += step
    return True


@compiled
def _is_person_high(
    nearest_m: Singles,
    lens: Lens,
    origin: Floats,
    r: Floats,
    glare: NDArray[np.bool_],
    x: float,
    y: float,
    ground_z: float,
) -> bool:
    """Whether a blob is unbroken up to shoulder height, and shows nowhere above head height.

    A hole in a trunk, or the sun's glare on it, looks like the sky above a head.
    """
    rows, columns = nearest_m.shape
    for height_m in _PROBES_M:
        ahead, row, column = _pixel(lens, origin, r, x, y, ground_z + height_m)
        if not (ahead > 0 and 1 <= row < rows - 1 and 4 <= column < columns - 4):
            if _SHOULDER_M <= height_m <= _OVERHEAD_M:
                return False
            continue
        window = (slice(row - 1, row + 2), slice(column - 4, column + 5))
        shows = ((nearest_m[window] > 0) & (nearest_m[window] < ahead + 0.6)).any()
        if shows != (height_m <= _SHOULDER_M) or glare[window].any():
            return False
    return True


@compiled
def _flag_open(
    level: Floats,
    origin: Floats,
    corner: Floats,
    columns: NDArray[np.bool_],
    new: NDArray[np.bool_],
) -> None:
    """Set `new` for the points that lie in open columns.

    It tests a voxel behind each point as well, so that depth noise does not make it new.
    """
    for row in range(len(level)):
        dx, dy = level[row, 0] - origin[0], level[row, 1] - origin[1]
        behind = 1.5 * VOXEL_M / max(math.hypot(dx, dy), 1e-6)
        was_open = True
        for share in (0.0, behind):
            i = math.floor((level[row, 0] + share * dx - corner[0]) / VOXEL_M)
            j = math.floor((level[row, 1] + share * dy - corner[1]) / VOXEL_M)
            was_open = was_open and 0 <= i < SIZE and 0 <= j < SIZE and columns[i, j]
        new[row] |= was_open


def _narrow_clusters(
    level: Floats, new: NDArray[np.bool_]
) -> tuple[list[list[float]], NDArray[np.bool_]]:
    """Each narrow cluster's mean x, y and newness, and which points are in wider clusters."""
    if len(level) < _LEAST_POINTS:
        return [], np.zeros(len(level), bool)
    i, j = ((level - level.min(axis=0)) / _CELL_M).astype(int).T
    grid = np.zeros((i.max() + 1, j.max() + 1), bool)
    grid[i, j] = True
    labels = ndimage.label(grid, _NEIGHBOURS)[0][i, j]
    counts = np.maximum(np.bincount(labels), 1)
    means = np.array([np.bincount(labels, values) / counts for values in (*level.T, new)])
    squares = np.bincount(labels, (level**2).sum(axis=1)) / counts
    narrow = squares - means[0] ** 2 - means[1] ** 2 < _WIDEST_SPREAD_M**2
    return means.T[narrow & (counts >= _LEAST_POINTS)].tolist(), ~narrow[labels]
