"""Finds the ground in one depth image, for a camera whose height and tilt are not known."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats
from companion.base.frames import View

_COLUMNS = 80  # of samples
_RANGE_M = 6.0
_TRIALS, _MOST_SCORED = 2000, 250
_REFITS = 3
_MOST_PITCH_RAD = math.radians(60)
_MOST_ROLL_RAD = math.radians(25)
_MOST_SLOPE_RAD = math.radians(8)
_LEAST_HEIGHT_M = 0.15
# A point is on the plane within the first plus the second times its range, and below it at 4 times.
_ON_PLANE_M, _ON_PLANE_PER_M, _BELOW = 0.01, 0.01, 4
# The floor shows beneath a table, but only false returns beneath the floor.
_COST_OF_ONE_BELOW = 10
_LEAST_SHARE = 0.03  # of the samples
_LEAST_ON_OF_NEAR = 0.7


@dataclass(frozen=True)
class GroundPlane:
    """The ground in one view.

    `up` is its unit normal in the camera's axes, and `height_m` the camera's height above it.
    """

    up: Floats
    height_m: float

    @property
    def pitch_deg(self) -> float:
        """How far the camera looks down."""
        return math.degrees(math.asin(-self.up[0]))


def find_ground(view: View, vertical: Floats | None = None) -> GroundPlane | None:
    """The plane below the camera with most points on it and fewest beneath it, by RANSAC.

    It must be nearly square to `vertical`, in the camera's axes, if that is known.
    """
    points, samples = _points(view)
    if len(points) < max(_LEAST_SHARE * samples, 3):
        return None
    ups, heights_m = _candidates(points)
    kept = np.flatnonzero(_could_be_ground(ups, heights_m, vertical))[:_MOST_SCORED]
    if not len(kept):
        return None
    tolerance_m = _ON_PLANE_M + _ON_PLANE_PER_M * np.linalg.norm(points, axis=1)
    above = (ups[kept] @ points.T + heights_m[kept, None]) / tolerance_m
    scores = (np.abs(above) < 1).sum(axis=1) - _COST_OF_ONE_BELOW * (above < -_BELOW).sum(axis=1)
    if scores.max() < _LEAST_SHARE * samples:
        return None
    on_plane = np.abs(above[scores.argmax()]) < 1
    for _ in range(_REFITS):
        plane = _fitted(points, on_plane)
        on_plane = np.abs(points @ plane.up + plane.height_m) < tolerance_m
    # A plane that only cuts through walls has as many points just off it as on it.
    near = np.abs(points @ plane.up + plane.height_m) < 3 * tolerance_m
    is_surface = on_plane.sum() > _LEAST_ON_OF_NEAR * near.sum()
    return plane if is_surface and _could_be_ground(plane.up, plane.height_m, vertical) else None


def _could_be_ground(
    ups: Floats, heights_m: Floats | float, vertical: Floats | None
) -> NDArray[np.bool_]:
    if vertical is None:
        ahead, left, up = ups.T
        level = np.abs(ahead) < math.sin(_MOST_PITCH_RAD)
        level &= np.abs(np.arctan2(left, up)) < _MOST_ROLL_RAD
    else:
        level = ups @ vertical > math.cos(_MOST_SLOPE_RAD)
    return np.asarray(level & (heights_m > _LEAST_HEIGHT_M))


def _points(view: View) -> tuple[Floats, int]:
    """An even sample of the returns in range, in the camera's axes, and how many were tried."""
    (rows, columns), (fx, fy, cx, cy) = view.depth_m.shape, view.intrinsics.as_tuple()
    step = max(columns // _COLUMNS, 1)
    row, column = np.mgrid[step // 2 : rows : step, step // 2 : columns : step].reshape(2, -1)
    depth_m = view.depth_m[row, column]
    rays = np.column_stack([np.ones(len(row)), (cx - column) / fx, (cy - row) / fy])
    return (rays * depth_m[:, None])[(depth_m > 0) & (depth_m < _RANGE_M)], len(row)


def _candidates(points: Floats) -> tuple[Floats, Floats]:
    """Planes through three points: normals towards the camera, and distances from it.

    The three are drawn from ever fewer of the image's lowest rows, so a small floor is found too.
    """
    lowest = np.linspace(len(points), len(points) // 8 + 1, _TRIALS).astype(int)
    rng = np.random.default_rng(0)
    a, b, c = points[-1 - rng.integers(0, rng.permutation(lowest), (3, _TRIALS))]
    normals = np.cross(b - a, c - a)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    offsets_m = -(normals * a).sum(axis=1)
    return normals * np.sign(offsets_m)[:, None], np.abs(offsets_m)


def _fitted(points: Floats, chosen: NDArray[np.bool_]) -> GroundPlane:
    middle = points[chosen].mean(axis=0)
    normal = np.linalg.svd(points[chosen] - middle, full_matrices=False)[2][-1]
    offset_m = -float(normal @ middle)
    return GroundPlane(normal * math.copysign(1, offset_m), abs(offset_m))
