"""The sun's shadows: of trunks and bushes, of the crowns overhead, and of all that moves."""

import math

import cv2
import numpy as np

from companion.base.arrays import Floats, Singles, compiled, inlined
from companion.base.frames import Image, Intrinsics
from companion.perception.pooling import Lens
from tools.sim.raycast import NOBODY, Owners
from tools.sim.solids import Solids

_CELL_M = 0.05
_CELLS = 960
_REDRAW_M = 8.0
_FADED_M = 14.0  # haze hides them from here on, well inside the map
_DARKEST = 0.55  # the share of the light that a shadow takes away
_CROWN_RADIUS_M, _CROWN_HEIGHT_M = 2.5, 8.0
_TREE_M = 5.0
_DAPPLES = 160  # cells, over which the gaps in the crowns repeat
_AIRCRAFT_M = 0.2


class Shadows:
    """Keeps a map of the still shadows on the ground near the camera, and darkens images by it."""

    def __init__(self, still: Solids, sun: Floats, rng: np.random.Generator) -> None:
        self._still, self._cast = still, -sun[:2] / sun[2]  # a shadow's length for a metre's height
        noise = np.pad(rng.standard_normal((_DAPPLES, _DAPPLES), np.float32), 16, "wrap")
        blurred = cv2.GaussianBlur(noise, (0, 0), 3)[16:-16, 16:-16]
        self._dapples = np.tile((blurred > 0).astype(np.uint8) * 170, (_CELLS // _DAPPLES,) * 2)
        self._corner = np.full(2, math.inf)
        self._map = np.zeros((2, _CELLS, _CELLS), np.uint8)  # all shadows, and the crowns' alone

    def darken(
        self,
        image: Image,
        depth_m: Singles,
        owners: Owners,
        lens: Intrinsics,
        origin: Floats,
        rotation: Floats,
        moving: Solids,
    ) -> None:
        """Darken what lies in shadow, in place. The aircraft casts one too."""
        corner = np.round(origin[:2] / _REDRAW_M) * _REDRAW_M - _CELLS * _CELL_M / 2
        if (corner != self._corner).any():
            self._corner = corner
            self._draw()
        aircraft = origin[:2] + self._cast * origin[2]
        strokes = np.vstack([self._strokes(moving), [*aircraft, *aircraft, _AIRCRAFT_M]])
        strokes = strokes[np.hypot(*(strokes[:, :2] - origin[:2]).T) < _FADED_M]
        view = (lens.as_tuple(), origin, rotation)
        _darken(image, depth_m, owners, *view, self._map, self._corner, self._cast, strokes)

    def _strokes(self, solids: Solids) -> Floats:
        """Each shadow on the ground, as the x and y of its two ends and its half width."""
        posts, blocks, balls, cast = solids.posts, solids.blocks, solids.leaves, self._cast
        standing = blocks[(blocks[:, 5] == 0) & (blocks[:, 2] < 2 * blocks[:, 3])]
        feet = np.vstack([posts[:, :2], standing[:, :2], balls[:, :2]])
        lows_m = np.concatenate([np.zeros(len(posts) + len(standing)), balls[:, 2]])
        tops_m = np.concatenate([posts[:, 3], standing[:, 6], balls[:, 2]])
        widths_m = np.concatenate([posts[:, 2], standing[:, 3], balls[:, 3]])
        ends = (feet + np.outer(heights_m, cast) for heights_m in (lows_m, tops_m))
        return np.column_stack([*ends, widths_m])

    def _draw(self) -> None:
        every, crowns = self._map
        self._map[:] = 0
        trees = self._still.posts[self._still.posts[:, 3] > _TREE_M]
        for x, y in self._near(trees[:, :2] + self._cast * _CROWN_HEIGHT_M, _CROWN_RADIUS_M):
            cv2.circle(crowns, (x, y), round(_CROWN_RADIUS_M / _CELL_M), 255, -1)
        crowns &= self._dapples
        strokes = self._strokes(self._still)
        longest_m = np.hypot(*self._cast) * self._still.posts[:, 3].max(initial=0)
        near = np.abs(strokes[:, :2] - self._corner).max(axis=1) < _CELLS * _CELL_M + longest_m
        for *ends, half_m in strokes[near].tolist():
            a, b = (
                np.round((np.reshape(ends, (2, 2)) - self._corner) / _CELL_M).astype(int).tolist()
            )
            cv2.line(every, a, b, 255, max(round(2 * half_m / _CELL_M), 1))
        np.maximum(every, crowns, out=every)
        for layer in self._map:
            cv2.GaussianBlur(layer, (5, 5), 1.0, layer)

    def _near(self, places: Floats, margin_m: float) -> list[list[int]]:
        """The cells of those places that lie within the margin of the map."""
        cells = np.round((places - self._corner) / _CELL_M)
        inside = np.abs(cells - _CELLS / 2).max(axis=1, initial=0) < _CELLS / 2 + margin_m / _CELL_M
        return list(cells[inside].astype(int).tolist())


@compiled
def _darken(
    image: Image,
    depth_m: Singles,
    owners: Owners,
    lens: Lens,
    origin: Floats,
    r: Floats,
    shadows: Image,
    corner: Floats,
    cast: Floats,
    strokes: Floats,
) -> None:
    """Darken each pixel by its shadow. Only the crowns shade what stands above the ground."""
    (rows, columns), (fx, fy, cx, cy) = depth_m.shape, lens
    for row in range(rows):
        for column in range(columns):
            t, left, up = depth_m[row, column], (cx - column) / fx, (cy - row) / fy
            if t >= _FADED_M:
                continue
            z = origin[2] + t * (r[2, 0] + r[2, 1] * left + r[2, 2] * up)
            x = origin[0] + t * (r[0, 0] + r[0, 1] * left + r[0, 2] * up) + z * cast[0]
            y = origin[1] + t * (r[1, 0] + r[1, 1] * left + r[1, 2] * up) + z * cast[1]
            on_ground = owners[row, column] == NOBODY
            shade = _sample(shadows[0 if on_ground else 1], x - corner[0], y - corner[1])
            for stroke in range(len(strokes) if on_ground else 0):
                shade = max(shade, _under(strokes[stroke], x, y))
            light = 1 - _DARKEST * shade * (1 - t / _FADED_M)
            for channel in range(3):
                image[row, column, channel] = np.int32(image[row, column, channel] * light)


@inlined
def _sample(shadows: Image, x: float, y: float) -> float:
    """The map's shade, from 0 to 1, at a point given from its corner in metres."""
    u, v = x / _CELL_M, y / _CELL_M
    if not (0 <= u < _CELLS - 1 and 0 <= v < _CELLS - 1):
        return 0.0
    i, j = int(v), int(u)
    upper = shadows[i, j] * (1 - u + j) + shadows[i, j + 1] * (u - j)
    lower = shadows[i + 1, j] * (1 - u + j) + shadows[i + 1, j + 1] * (u - j)
    return float(upper + (v - i) * (lower - upper)) / 255


@inlined
def _under(stroke: Floats, x: float, y: float) -> float:
    """1 inside a stroke, fading to 0 over a cell's width."""
    dx, dy, x, y = stroke[2] - stroke[0], stroke[3] - stroke[1], x - stroke[0], y - stroke[1]
    along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-9), 0.0), 1.0)
    apart = math.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2)
    return float(min(max((stroke[4] - apart) / _CELL_M + 0.5, 0.0), 1.0))
