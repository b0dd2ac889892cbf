"""What the companion made of one frame, and its three pictures: colour, depth, and map."""

import base64
import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats
from companion.base.frames import Box, CameraFrame, Image
from companion.mapping.voxel_map import VOXEL_M, VoxelMap, layers
from tools.report.page import Html

FARTHEST_M = 10.0  # the end of the depth's colour scale

_WIDEST_PX = 560
_UNSEEN, _FREE, _LOW_OR_HIGH, _OCCUPIED = range(4)
_CELL_COLOURS = np.array(
    [(200, 203, 207), (255, 255, 255), (214, 176, 120), (28, 33, 40)], np.uint8
)
_ABOVE_GROUND_M = 0.2  # lower returns are not drawn
_MAP_SIDE_M = 9.0
_BEHIND_M = 1.5


@dataclass(frozen=True)
class PlanView:
    """The map from above. `cells` is indexed by x and y from `corner`."""

    cells: NDArray[np.uint8]
    corner: Floats


def plan_view(voxels: VoxelMap, height_m: float, half_height_m: float) -> PlanView:
    """Sort the map's columns by what a body at that height would meet in them."""
    body = np.uint32(layers(height_m - half_height_m, height_m + half_height_m))
    cells = np.full(voxels.free.shape, _UNSEEN, np.uint8)
    cells[voxels.free & body == body] = _FREE
    cells[voxels.occupied & np.uint32(layers(_ABOVE_GROUND_M, 100.0)) > 0] = _LOW_OR_HIGH
    cells[voxels.occupied & body > 0] = _OCCUPIED
    return PlanView(cells, voxels.corner[:2].copy())


@dataclass(frozen=True)
class Snapshot:
    """One frame, with its boxes, map and plan.

    Places are in the map's frame. `trail` runs back from the camera, which faces `heading`.
    `warning` says why the view holds the aircraft back, if it does.
    """

    frame: CameraFrame
    colour_boxes: tuple[Box, ...]
    depth_boxes: tuple[Box, ...]
    heading: float
    trail: Floats
    plan: Floats
    map: PlanView | None
    vehicle: Floats | None
    range_m: float | None
    advance_m: float
    warning: str


def pictures(snapshot: Snapshot) -> Html:
    """The colour or infrared image, the depth, and the map from above."""
    frame, parts = snapshot.frame, []
    if frame.colour is not None:
        parts.append(_with_boxes("Colour", frame.colour[:, :, ::-1], snapshot.colour_boxes))
    elif frame.infrared is not None:
        parts.append(_with_boxes("Infrared", frame.infrared, ()))
    shades = np.clip(frame.depth_m * (255 / FARTHEST_M), 0, 255).astype(np.uint8)
    depth = depth_colours(shades) * (frame.depth_m > 0)[:, :, None]
    parts.append(_with_boxes("Depth", depth, snapshot.depth_boxes))
    return Html(f'<div class="views"><div>{"".join(parts)}</div>{_from_above(snapshot)}</div>')


def depth_colours(shades: Image) -> Image:
    """Blue, green and red for shades from 0 to 255. The darkest would look like holes."""
    return np.asarray(
        cv2.applyColorMap(cv2.convertScaleAbs(shades, None, 0.9, 16), cv2.COLORMAP_TURBO)
    )


def _with_boxes(label: str, image: Image, boxes: tuple[Box, ...]) -> str:
    rows, columns = image.shape[:2]
    if (scale := _WIDEST_PX / columns) < 1:
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    outlines = "".join(
        f'<rect class="box" x="{box.left:.0f}" y="{box.top:.0f}" '
        f'width="{box.right - box.left:.0f}" height="{box.bottom - box.top:.0f}">'
        f"<title>score {box.score:.2f}</title></rect>"
        for box in boxes
    )
    return (
        f'<svg viewBox="0 0 {columns} {rows}" role="img" aria-label="{label}"><image '
        f'width="{columns}" height="{rows}" href="{_data(image, "jpeg")}"/>{outlines}</svg>'
    )


def _from_above(snapshot: Snapshot) -> str:
    """The map and the plan, in metres, turned so that the camera looks up the page."""
    side_m = max(_MAP_SIDE_M, (snapshot.range_m or 0) + 2 * _BEHIND_M)
    (x, y, _), lens = snapshot.trail[0], snapshot.frame.intrinsics
    drawn = []
    if (above := snapshot.map) is not None:
        width_m, length_m = np.multiply(above.cells.shape, VOXEL_M)
        cells = _data(_CELL_COLOURS[above.cells.T][:, :, ::-1], "png")
        drawn.append(
            f'<image x="{above.corner[0]:.2f}" y="{above.corner[1]:.2f}" width="{width_m:.2f}" '
            f'height="{length_m:.2f}" href="{cells}"/>'
        )
    drawn += [_polyline("trail", snapshot.trail), _polyline("plan", snapshot.plan)]
    drawn.append(_dot("end", snapshot.plan[-1], 0.012 * side_m))
    if snapshot.vehicle is not None:
        drawn.append(_dot("vehicle", snapshot.vehicle, 0.025 * side_m))
    left, top, wide = -side_m / 2, _BEHIND_M - side_m, side_m * lens.cx / lens.fx
    frame = f'x="{left:.2f}" y="{top:.2f}" width="{side_m:.2f}" height="{side_m:.2f}"'
    rings = "".join(
        f'<circle class="ring" r="{radius}"/><text x="0.08" y="{-radius - 0.08}" '
        f'font-size="{0.03 * side_m:.2f}">{radius} m</text>'
        for radius in range(2, int(side_m - _BEHIND_M), 2 * math.ceil(side_m / 15))
    )
    turn_deg = 90 - math.degrees(snapshot.heading)
    return (
        f'<svg class="above" viewBox="{left:.2f} {top:.2f} {side_m:.2f} {side_m:.2f}" role="img" '
        f'aria-label="The map from above"><rect class="unseen" {frame}/>'
        f'<g transform="scale(1 -1) rotate({turn_deg:.2f}) translate({-x:.2f} {-y:.2f})">'
        f"{''.join(drawn)}</g>{rings}"
        f'<path class="ring" d="M{-wide:.2f} {-side_m:.2f}L0 0L{wide:.2f} {-side_m:.2f}"/></svg>'
    )


def _polyline(style: str, points: Floats) -> str:
    corners = " ".join(f"{x:.2f},{y:.2f}" for x, y, _ in points.tolist())
    return f'<polyline class="{style}" points="{corners}"/>'


def _dot(style: str, place: Floats, radius_m: float) -> str:
    return f'<circle class="{style}" cx="{place[0]:.2f}" cy="{place[1]:.2f}" r="{radius_m:.2f}"/>'


def _data(image: NDArray[Any], kind: str) -> str:
    options = [cv2.IMWRITE_JPEG_QUALITY, 75] if kind == "jpeg" else []
    encoded = cv2.imencode(f".{kind}", np.ascontiguousarray(image), options)[1]
    return f"data:image/{kind};base64,{base64.b64encode(encoded.tobytes()).decode()}"
