"""Bushes and leafy branches: where they grow, and the depth that a camera sees through them."""

import math

import numpy as np
from scipy.spatial import KDTree

from companion.base.arrays import Floats, Singles, compiled, inlined
from companion.perception.pooling import Lens
from tools.sim.raycast import LEAVES, Owners
from tools.sim.solids import Solids

_BUSH_RADII_M = (0.3, 0.7)
_BUSH_CLEAR_M = 1.3  # of the start, the goal and the vehicle's way
_MOST_BUSHES = 20_000
_TUFT_RADII_M = (0.15, 0.35)
_LEAF_M = 0.06
_LEAF_LAYERS = 4
_LEAF_SHARE = 140  # of 256: how much of each layer is leaf


def undergrowth(
    per_m2: float,
    area: tuple[float, float, float, float],
    kept_clear: Floats,
    rng: np.random.Generator,
) -> Solids:
    """Bushes from 0.5 to 1.4 m high over the area, away from each row of x and y."""
    x0, x1, y0, y1 = area
    count = min(rng.poisson(per_m2 * (x1 - x0) * (y1 - y0)), _MOST_BUSHES)
    low, high = (x0, y0, 0.6, _BUSH_RADII_M[0]), (x1, y1, 1.0, _BUSH_RADII_M[1])
    bushes = rng.uniform(low, high, (count, 4))
    bushes[:, 2] *= bushes[:, 3]
    room_m = KDTree(kept_clear).query(bushes[:, :2])[0] - bushes[:, 3]
    return Solids(leaves=bushes[room_m > _BUSH_CLEAR_M])


def tufts(tips: Floats, share: float, rng: np.random.Generator) -> Floats:
    """Balls of leaves on a share of the branches, whose tips are rows of x, y and z."""
    leafy = tips[rng.random(len(tips)) < share]
    return np.column_stack([leafy, rng.uniform(*_TUFT_RADII_M, len(leafy))])


@compiled
def cast_leaves(
    depth: Singles,
    owners: Owners,
    lens: Lens,
    origin: Floats,
    r: Floats,
    balls: Floats,
    range_m: float,
) -> None:
    """Draw balls of leaves into a true depth image. Rays pass through the gaps between leaves."""
    (rows, columns), (fx, fy, cx, cy) = depth.shape, lens
    for ball in range(len(balls)):
        dx, dy, dz = (
            balls[ball, 0] - origin[0],
            balls[ball, 1] - origin[1],
            balls[ball, 2] - origin[2],
        )
        x, radius = r[0, 0] * dx + r[1, 0] * dy + r[2, 0] * dz, balls[ball, 3]
        y = r[0, 1] * dx + r[1, 1] * dy + r[2, 1] * dz
        z = r[0, 2] * dx + r[1, 2] * dy + r[2, 2] * dz
        if not -radius < x < range_m:
            continue
        first, end = _extent(x, y, radius, fx, cx, columns)
        top, bottom = _extent(x, z, radius, fy, cy, rows)
        outside = x * x + y * y + z * z - radius * radius
        for row in range(top, bottom):
            for column in range(first, end):
                left, up = (cx - column) / fx, (cy - row) / fy
                a, b = 1 + left * left + up * up, x + y * left + z * up
                if b * b <= a * outside:
                    continue
                half = math.sqrt(b * b - a * outside) / a
                for layer in range(_LEAF_LAYERS):
                    t = b / a - half + layer * 1.5 * _LEAF_M
                    if t > min(b / a + half, depth[row, column]):
                        break
                    if t > 0 and _is_leaf(origin, r, t, left, up):
                        depth[row, column], owners[row, column] = t, LEAVES
                        break


@inlined
def _extent(
    ahead: float, aside: float, radius: float, focal: float, centre: float, size: int
) -> tuple[int, int]:
    """The pixels along one axis of the image that a ball may cover."""
    near, far = max(ahead - radius, 0.05), ahead + radius
    most = (aside + radius) / (near if aside + radius > 0 else far)
    least = (aside - radius) / (near if aside - radius < 0 else far)
    return max(int(centre - focal * most), 0), min(int(centre - focal * least) + 2, size)


@inlined
def _is_leaf(origin: Floats, r: Floats, depth: float, left: float, up: float) -> bool:
    """Whether a leaf is at this point of a ray, by a hash of its cell, so that leaves stay put."""
    key = 0
    for axis in range(3):
        at = origin[axis] + depth * (r[axis, 0] + r[axis, 1] * left + r[axis, 2] * up)
        key = (key + math.floor(at / _LEAF_M)) * 2654435761 & 0x7FFFFFFF
        key ^= key >> 15
    return key & 0xFF < _LEAF_SHARE
