"""From a box and the depth inside it to the vehicle's centre."""

import numpy as np

from companion.base.frames import Box, Sighting, View

_LEAST_PIXELS = 6
_SAME_SURFACE = 0.08  # of the depth
_NEAR_FACE = 0.25
_LOWEST_M = 0.08  # a box on bare ground is false
_HIGHEST_M = 1.5
_BORDER = 0.015  # of the image's width
_LOWEST_WHOLE_TOP = 0.88  # of its height


def is_cut_off(box: Box, shape: tuple[int, ...]) -> bool:
    """Whether the edge of the image in which the box was found may hide part of the vehicle."""
    rows, columns = shape[:2]
    return box.left < 1 or box.right > columns - 2 or box.top > _LOWEST_WHOLE_TOP * rows


def locate(
    view: View, box: Box, vehicle_radius_m: float, ground_z: float, cut_off: bool | None = None
) -> Sighting | None:
    """The vehicle's centre from the depth in the box, less the columns where a trunk hides it.

    The box is in the depth's pixels. If it was found in another image, pass `cut_off` for that one.
    """
    rows, columns = view.depth_m.shape
    height = box.bottom - box.top
    left, right = max(round(box.left), 0), min(round(box.right) + 1, columns)
    top = max(round(box.top + 0.15 * height), 0)
    bottom = min(round(box.bottom - 0.15 * height) + 1, rows)
    if not (left < right and top < bottom):
        return None
    inside = view.depth_m[top:bottom, left:right]
    usable = inside > 0
    above_row = round(box.top - 0.4 * height - 1)
    if above_row >= 0:
        above = view.depth_m[above_row, left:right]
        usable &= np.abs(inside - above) > _SAME_SURFACE * inside
    if usable.sum() < max(_LEAST_PIXELS, 0.25 * inside.size):
        return None
    depth_m = float(np.median(inside[usable]))
    spread_m = vehicle_radius_m + _SAME_SURFACE * depth_m
    at_rows, at_columns = np.nonzero(usable & (np.abs(inside - depth_m) < spread_m))
    if len(at_rows) < _LEAST_PIXELS:
        return None
    middle = view.point(left + at_columns.mean(), top + at_rows.mean(), depth_m)
    if not _LOWEST_M < middle[2] - ground_z < _HIGHEST_M:
        return None
    # The near face, because how much of the roof shows changes with the camera's pitch.
    face_m = float(np.quantile(inside[at_rows, at_columns], _NEAR_FACE))
    outward = (middle - view.origin) * (1, 1, 0)
    centre = middle + outward * (face_m / depth_m - 1 + vehicle_radius_m / np.linalg.norm(outward))
    if cut_off is None:
        cut_off = is_cut_off(box, view.depth_m.shape)
    in_part = cut_off or _is_screened(view, box, depth_m - spread_m)
    return Sighting(centre, sigma_m=(0.02 + 0.01 * depth_m) * (2.5 if in_part else 1))


def depth_window(box: Box, shape: tuple[int, ...]) -> list[int]:
    """Top, bottom, left and right of all that `locate` reads, which a log must keep for replay."""
    tall, beside = abs(box.bottom - box.top), _BORDER * shape[1]
    rows = box.top - tall / 2 - 2, box.bottom + 2
    edges = np.nan_to_num([*rows, box.left - beside - 1, box.right + beside + 2])
    return [int(edge) for edge in np.clip(edges, 0, np.repeat(shape, 2))]


def _is_screened(view: View, box: Box, nearer_m: float) -> bool:
    """Whether something nearer crosses or borders the box, and may hide part of the vehicle."""
    margin = _BORDER * view.depth_m.shape[1]
    row = min(max(round(0.7 * box.top + 0.3 * box.bottom), 0), view.depth_m.shape[0] - 1)
    across = view.depth_m[row, max(round(box.left - margin), 0) : round(box.right + margin) + 1]
    return bool(((across > 0) & (across < nearer_m)).sum() > margin / 2)
