"""How much room the body has at each voxel, in a few grades, by dilating the map's bit columns."""

import math

import numpy as np

from companion.base.arrays import Floats, compiled, inlined
from companion.mapping.voxel_map import LAYERS, SIZE, VOXEL_M, Columns, VoxelMap, layers
from companion.settings.airframe import Airframe
from companion.settings.planning import PlannerSettings

# Each mask's radius, less that of the body with its margin. A voxel's grade is the number of the
# first mask that holds it. From SAFE up, the body lies in space that was seen to be free, and has
# its whole margin from anything occupied.
_MASKS_M = np.array([-0.3, -0.2, -0.1, 0.0, 0.1, 0.25])
SAFE = 4
ROOMY = len(_MASKS_M)
_UNSEEN_MARGIN_M = 0.06
# One more mask: from within it, unseen space is too near for the view to cover the body's height.
TOO_NEAR_TO_SEE = ROOMY
BLIND_M = 0.8


class Clearance:
    """Masks of the voxels at which the body lacks room, one for each grade.

    `solid` masks are round occupied voxels; `blocked` ones round unseen voxels too.
    """

    def __init__(self, settings: PlannerSettings, airframe: Airframe, home: Floats) -> None:
        self.blocked = np.zeros((ROOMY + 1, SIZE, SIZE), np.uint32)
        self.solid = np.zeros((ROOMY, SIZE, SIZE), np.uint32)
        self.band = layers(settings.min_height_m, settings.max_height_m)
        self._home = home
        self._fence_m = settings.fence_m
        self._solid_radii = (airframe.radius_m + settings.margin_m + _MASKS_M) / VOXEL_M
        self._unseen_radii = (airframe.radius_m + _UNSEEN_MARGIN_M + _MASKS_M[:SAFE]) / VOXEL_M
        self._tall = math.ceil(airframe.half_height_m / VOXEL_M - 1e-6)

    def update(self, voxels: VoxelMap) -> None:
        """Make the masks afresh from the map."""
        _dilate(self._fenced(voxels), self._tall + 1, self._solid_radii, self.solid)
        self.blocked[SAFE:] = 0
        _dilate(~voxels.free, self._tall, self._unseen_radii, self.blocked)
        _dilate(~voxels.free, self._tall, np.array([BLIND_M / VOXEL_M]), self.blocked[ROOMY:])
        self.blocked[:ROOMY] |= self.solid

    def _fenced(self, voxels: VoxelMap) -> Columns:
        """The occupied voxels, with all beyond the fence: a wall that is known unseen."""
        along_m = (np.arange(SIZE) + 0.5) * VOXEL_M
        x, y = (along_m + voxels.corner[axis] - self._home[axis] for axis in range(2))
        if math.hypot(np.abs(x).max(), np.abs(y).max()) < self._fence_m:
            return voxels.occupied
        outside = x[:, None] ** 2 + y**2 > self._fence_m**2
        return np.where(outside, np.uint32(0xFFFFFFFF), voxels.occupied)


@inlined
def grade_at(masks: Columns, x: float, y: float, z: float) -> int:
    """The grade of room at a point, in metres from the map's corner; 0 outside the map."""
    i, j, k = math.floor(x / VOXEL_M), math.floor(y / VOXEL_M), math.floor(z / VOXEL_M)
    if not (0 <= i < SIZE and 0 <= j < SIZE and 0 <= k < LAYERS):
        return 0
    for grade in range(ROOMY):
        if masks[grade, i, j] >> k & 1:
            return grade
    return ROOMY


@compiled
def _dilate(columns: Columns, tall: int, radii: Floats, into: Columns) -> None:
    """Dilate by an upright cylinder of each radius, in voxels.

    A disc is a stack of rows of different widths.
    """
    widest = int(radii.max())
    rows = np.zeros((widest + 1, SIZE + 2 * widest), np.uint32)
    line = np.zeros(SIZE + 2 * widest, np.uint32)
    into[: len(radii)] = 0
    for i in range(SIZE):
        inner, source = line[widest:], columns[i]
        for j in range(SIZE):
            inner[j] = source[j]
        for _ in range(tall):
            for j in range(SIZE):
                inner[j] |= np.uint32(inner[j] << np.uint32(1)) | inner[j] >> np.uint32(1)
        for width in range(widest + 1):
            narrower = rows[width - 1] if width else inner
            row, before, after = rows[width], line[widest - width :], line[widest + width :]
            for j in range(SIZE):
                row[j] = narrower[j] | before[j] | after[j]
        for mask in range(len(radii)):
            radius = max(radii[mask] - 1e-3, 0.0)
            for other in range(max(i - int(radius), 0), min(i + int(radius) + 1, SIZE)):
                row = rows[int(math.sqrt(radius**2 - (other - i) ** 2))]
                target = into[mask, other]
                for j in range(SIZE):
                    target[j] |= row[j]
