"""Where the aircraft can come straight down without meeting anything on the map."""

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats
from companion.mapping.clearance import SAFE, Clearance
from companion.mapping.voxel_map import SIZE, VOXEL_M, VoxelMap, layers

_LOWEST_M = 0.7  # the ground's own margin reaches nearly this high
_SEARCH_CELLS = 15


def is_clear_below(place: Floats, voxels: VoxelMap, clearance: Clearance) -> bool:
    """Whether a descent from this place keeps its margin from all that is known to be there."""
    i, j = np.clip(((place - voxels.corner)[:2] / VOXEL_M).astype(int), 0, SIZE - 1)
    return bool(_clear(place[2], voxels, clearance, SAFE - 1)[i, j])


def landing_place(goal: Floats, top_z: float, voxels: VoxelMap, clearance: Clearance) -> Floats:
    """The goal, or the nearest place within 1.5 m of it with room to descend from `top_z`."""
    cell = np.floor((goal - voxels.corner)[:2] / VOXEL_M).astype(int)
    first = cell - _SEARCH_CELLS
    if first.min() < 0 or cell.max() + _SEARCH_CELLS >= SIZE:
        return goal
    window = tuple(slice(low, low + 2 * _SEARCH_CELLS + 1) for low in first)
    steps = np.argwhere(_clear(top_z, voxels, clearance, SAFE)[window]) - _SEARCH_CELLS
    if not len(steps):
        return goal
    return np.asarray(goal + VOXEL_M * np.append(steps[np.hypot(*steps.T).argmin()], 0))


def _clear(top_z: float, voxels: VoxelMap, clearance: Clearance, grade: int) -> NDArray[np.bool_]:
    """For each column, whether the body has more than that grade of room from `top_z` down."""
    top_m = max(top_z - voxels.corner[2] - VOXEL_M / 2, _LOWEST_M)
    return np.asarray(clearance.solid[grade] & np.uint32(layers(_LOWEST_M, top_m)) == 0)
