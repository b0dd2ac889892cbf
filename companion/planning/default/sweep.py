"""What a segment's swept body meets on the map."""

import math

from companion.base.arrays import Floats, compiled
from companion.mapping.clearance import ROOMY, SAFE, grade_at
from companion.mapping.voxel_map import VOXEL_M, Columns
from companion.planning.minimum_snap import position_at

# For each metre flown at a grade. Below SAFE these apply only while leaving a tight spot.
_TIGHTNESS = (6.0, 4.0, 2.5, 1.5, 0.5, 0.12, 0.0)
_STEP_M = 0.7 * VOXEL_M
_LONGEST_STEP = 0.05  # of the segment's duration


@compiled
def sweep(c: Floats, masks: Columns, corner: Floats, tolerated: float) -> tuple[float, float]:
    """The breach of the margin, which is 0 for a clear segment, and the cost of its tight spots.

    A segment that starts inside the margin is clear if it only ever gains room and ends with the
    whole margin. The check stops once the breach exceeds `tolerated`.
    """
    breach = tightness = 0.0
    floor, grade = 0, ROOMY
    tau, step = 0.0, 0.005
    x, y, z = c[0, 0], c[0, 1], c[0, 2]
    moved_m = 0.0
    while True:
        grade = grade_at(masks, x - corner[0], y - corner[1], z - corner[2])
        if grade < floor:
            breach += (floor - grade) ** 3 * max(moved_m, 0.01) * (2 - tau)
            if breach > tolerated:
                return breach, tightness
        floor = max(floor, min(grade, SAFE))
        tightness += _TIGHTNESS[grade] * moved_m
        if tau >= 1:
            return breach + (0.01 if grade < SAFE else 0.0), tightness
        tau = min(tau + step, 1.0)
        nx, ny, nz = position_at(c, 0, tau), position_at(c, 1, tau), position_at(c, 2, tau)
        moved_m = math.sqrt((nx - x) ** 2 + (ny - y) ** 2 + (nz - z) ** 2)
        x, y, z = nx, ny, nz
        step = min(step * min(_STEP_M / max(moved_m, 1e-6), 1.3), _LONGEST_STEP)
