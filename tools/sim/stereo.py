"""True depth to measured depth, with the flaws that RealSense recordings show.

docs/reference/simulator.md sets each figure beside its source.
"""

import math

import cv2
import numpy as np

from companion.base.arrays import Floats, Singles, compiled
from companion.base.frames import Intrinsics
from companion.perception.pooling import Lens
from tools.sim.d435 import BASELINE_M
from tools.sim.raycast import LEAVES, Owners
from tools.sim.solids import Solids

_NEAREST_M, FARTHEST_M = 0.2, 10.0
_NOISE_PER_M2 = 0.004  # σ ∝ z²
# A pixel is a hole when a unit normal field falls below a threshold: 2% do so nearby, and half at
# a surface's reach.
_HOLE_SIGMAS = 2.05
_THINNEST_RAD = 0.011  # 5 pixels of 848: the narrowest railing that the recordings resolve
_PLAIN_WALL_REACH = 0.55
_PLAIN_WALL_M = 1.0  # a block with no side this long is a crate or a vehicle
# At each side the threshold rises: fully up to one share of the width, and not past the other.
_FRINGE_SHARES, _FRINGE_SIGMAS = (0.05, 0.10), 3.1
# Each field is part fixed to the surface, in cells of two sizes, and part new in every frame.
_CELLS_M = (0.08, 0.4)
_FLICKER_RAD = (0.009, 0.04)
_FLICKER_IMAGES = 3
_TABLE = 32

_ISLANDS = 26  # in a frame
_ISLAND_SURVIVES = 0.5
_ISLAND_MEDIAN_SR, _ISLAND_SPREAD = 5.5e-5, 1.0  # log-normal
_ISLAND_DEPTHS_M = (0.43, 4.6)
_ISLANDS_AT_SIDES, _SIDE_SHARE = 0.85, 0.125


class Stereo:
    """The depth imager of one flight. Frames must be measured in order: false islands linger."""

    def __init__(
        self,
        shape: tuple[int, int],
        lens: Intrinsics,
        reach_m: float,
        depth_scale: float,
        rng: np.random.Generator,
    ) -> None:
        self._shape, self._lens, self._rng = shape, lens, rng
        self._reach_m, self._depth_scale = reach_m, depth_scale
        self._surface = rng.standard_normal((_TABLE**3, 2), np.float32)
        from_edge = np.minimum(np.arange(shape[1]), np.arange(shape[1])[::-1]) / shape[1]
        self._fringe = np.interp(from_edge, _FRINGE_SHARES, (_FRINGE_SIGMAS, 0)).astype(np.float32)
        self._flicker = self._draw_flicker()
        self._islands = self._new_islands(_ISLANDS)

    def measure(
        self,
        true_m: Singles,
        owners: Owners,
        solids: Solids,
        origin: Floats,
        rotation: Floats,
        glare: Singles | None = None,
    ) -> Singles:
        """The depth that the camera reports from this pose, in metres, with 0 for a hole."""
        top, left = self._rng.integers(np.multiply(self._shape, _FLICKER_IMAGES - 1))
        flicker = self._flicker[top : top + self._shape[0], left : left + self._shape[1]]
        fields = (self._surface, flicker, self._fringe, self._reaches_m(solids))
        depth_m = _measure(true_m, owners, self._lens.as_tuple(), origin, rotation, *fields)
        if glare is not None:
            depth_m[glare >= 1] = 0
        kept = self._islands[self._rng.random(len(self._islands)) < _ISLAND_SURVIVES]
        born = self._new_islands(self._rng.poisson(_ISLANDS * (1 - _ISLAND_SURVIVES)))
        self._islands = np.vstack([kept, born])
        _paint_islands(depth_m, self._islands)
        depth_m /= np.float32(self._depth_scale)
        return depth_m

    def _reaches_m(self, solids: Solids) -> Singles:
        """How far each owner gives depth, from `LEAVES` on.

        Plain and thin things give depth only from nearer.
        """
        blocks = solids.blocks
        thickest_m = np.sort([2 * blocks[:, 2], 2 * blocks[:, 3], blocks[:, 6] - blocks[:, 5]], 0)
        plain = np.where(thickest_m[1] > _PLAIN_WALL_M, _PLAIN_WALL_REACH, 1.0)
        by_width = np.concatenate([2 * solids.posts[:, 2], thickest_m[1]]) / _THINNEST_RAD
        by_texture = np.concatenate([np.ones(len(solids.posts)), plain]) * self._reach_m
        reaches_m = [np.full(-LEAVES, self._reach_m), np.minimum(by_width, by_texture)]
        return np.concatenate(reaches_m).astype(np.float32)

    def _draw_flicker(self) -> Singles:
        """Two fields of about unit variance, for holes and noise, smooth as block matching is.

        They are larger than the image, and each frame takes a window at a random place.
        """
        rows, columns = (_FLICKER_IMAGES * side for side in self._shape)
        total = np.zeros((rows, columns, 2), np.float32)
        for size_rad in _FLICKER_RAD:
            step = max(size_rad * self._lens.fx, 1.0)
            grid = (math.ceil(rows / step), math.ceil(columns / step), 2)
            gain = np.float32(math.sqrt(0.5) * (1.5 if step > 1.5 else 1))  # blending loses a third
            total += cv2.resize(self._rng.standard_normal(grid, np.float32) * gain, (columns, rows))
        return total

    def _new_islands(self, count: int) -> Floats:
        """Rows of column, row, half width, half height (pixels) and depth (metres)."""
        (rows, columns), rng = self._shape, self._rng
        share = rng.random(count)
        at_side = (share - 0.5) * 2 * _SIDE_SHARE % 1
        share = np.where(rng.random(count) < _ISLANDS_AT_SIDES, at_side, share)
        area_px = rng.lognormal(math.log(_ISLAND_MEDIAN_SR), _ISLAND_SPREAD, count)
        radius_px, stretch = (
            np.sqrt(area_px / math.pi) * self._lens.fx,
            rng.uniform(0.7, 1.4, count),
        )
        depth_m = 1 / rng.uniform(1 / _ISLAND_DEPTHS_M[1], 1 / _ISLAND_DEPTHS_M[0], count)
        places = (np.floor(share * columns), np.floor(rng.random(count) * rows))
        return np.column_stack([*places, radius_px * stretch, radius_px / stretch, depth_m])


@compiled
def _measure(
    true_m: Singles,
    owners: Owners,
    lens: Lens,
    origin: Floats,
    r: Floats,
    surface: Singles,
    flicker: Singles,
    fringe: Singles,
    reaches_m: Singles,
) -> Singles:
    """Add noise and holes, and the shadow left of each near edge that the right imager misses."""
    (rows, columns), (fx, fy, cx, cy) = true_m.shape, lens
    depth_m = np.zeros((rows, columns), np.float32)
    for row in range(rows):
        up, edge = (cy - row) / fy, math.inf
        for column in range(columns - 1, -1, -1):
            z = true_m[row, column]
            in_right_imager = column - fx * BASELINE_M / z
            if in_right_imager >= edge:
                continue
            edge = in_right_imager
            if not (_NEAREST_M < z < FARTHEST_M and edge > -1):
                continue
            left, fine, coarse = (cx - column) / fx, 0, 0
            for axis in range(3):
                # The offset keeps the ground and walls off the cells' borders.
                at = origin[axis] + z * (r[axis, 0] + r[axis, 1] * left + r[axis, 2] * up) + 0.037
                fine = fine * _TABLE + (math.floor(at * (1 / _CELLS_M[0])) & _TABLE - 1)
                coarse = coarse * _TABLE + (math.floor(at * (1 / _CELLS_M[1])) & _TABLE - 1)
            texture = 0.7 * surface[fine, 0] + 0.5 * surface[coarse, 0]
            faint = (z / reaches_m[owners[row, column] - LEAVES]) ** 4
            if (
                texture + 0.5 * flicker[row, column, 0]
                > _HOLE_SIGMAS * (faint - 1) + fringe[column]
            ):
                error = 0.35 * (surface[fine, 1] + surface[coarse, 1])
                error += 0.87 * flicker[row, column, 1]
                depth_m[row, column] = z + _NOISE_PER_M2 * z * z * error
    return depth_m


@compiled
def _paint_islands(depth_m: Singles, islands: Floats) -> None:
    """Draw the false islands into the depth.

    Each is an ellipse of at least one pixel, and false only if it is the nearer.
    """
    rows, columns = depth_m.shape
    for x, y, wide, tall, false_m in islands:
        for row in range(max(int(y - tall), 0), min(int(y + tall) + 1, rows)):
            for column in range(max(int(x - wide), 0), min(int(x + wide) + 1, columns)):
                inside = ((column - x) / wide) ** 2 + ((row - y) / tall) ** 2 <= 1
                if inside and not 0 < depth_m[row, column] < false_m:
                    depth_m[row, column] = false_m
