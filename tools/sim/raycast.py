"""True depth: one ray for each pixel, against the ground, posts and blocks."""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, Singles, compiled
from companion.perception.pooling import Lens

Owners = NDArray[np.int32]
NOBODY = -1  # the ground or the sky
LEAVES = -2
_NOTHING = np.float32(1e9)


@compiled
def cast(
    shape: tuple[int, int],
    lens: Lens,
    origin: Floats,
    rotation: Floats,
    posts: Floats,
    blocks: Floats,
    range_m: float,
) -> tuple[Singles, Owners]:
    """Depth along the optical axis, and which solid each pixel sees: posts first, then blocks.

    Solids beyond `range_m` may be left out. Where there is nothing, the depth is huge.
    """
    fx, fy, cx, cy = lens
    rows, columns = shape
    rays = np.empty((3, rows * columns), np.float32)
    lefts = ((cx - np.arange(columns)) / fx).astype(np.float32)
    for axis in range(3):
        for row in range(rows):
            middle = np.float32(rotation[axis, 0] + rotation[axis, 2] * (cy - row) / fy)
            line, share = rays[axis, row * columns :], np.float32(rotation[axis, 1])
            for column in range(columns):
                line[column] = middle + share * lefts[column]
    depth = np.empty(rows * columns, np.float32)
    owners = np.full(rows * columns, NOBODY, np.int32)
    height, down = np.float32(origin[2]), rays[2]
    for pixel in range(len(depth)):
        depth[pixel] = -height / down[pixel] if down[pixel] < np.float32(-1e-6) else _NOTHING
    for index in range(len(posts)):
        x, y, radius = posts[index, 0] - origin[0], posts[index, 1] - origin[1], posts[index, 2]
        if _may_show(x, y, radius, rotation, range_m):
            _hit_post(rays, x, y, radius, posts[index, 3] - origin[2], index, depth, owners)
    for index in range(len(blocks)):
        block = blocks[index]
        x, y = block[0] - origin[0], block[1] - origin[1]
        if _may_show(x, y, block[2] + block[3], rotation, range_m):
            _hit_block(rays, block, origin, len(posts) + index, depth, owners)
    return depth.reshape(shape), owners.reshape(shape)


@compiled
def _may_show(x: float, y: float, radius: float, rotation: Floats, range_m: float) -> bool:
    """Whether a solid is in range and within 75° of the heading: the view at any tilt flown."""
    distance = math.sqrt(x * x + y * y)
    ahead = (x * rotation[0, 0] + y * rotation[1, 0]) / math.hypot(rotation[0, 0], rotation[1, 0])
    return distance - radius < 1.25 * range_m and ahead + 1.5 * radius > 0.26 * distance


@compiled
def _hit_post(
    rays: Singles,
    x: float,
    y: float,
    radius: float,
    top: float,
    index: int,
    depth: Singles,
    owners: Owners,
) -> None:
    px, py, highest = np.float32(x), np.float32(y), np.float32(top)
    outside, owner = np.float32(x * x + y * y - radius * radius), np.int32(index)
    dx, dy, dz = rays[0], rays[1], rays[2]
    for pixel in range(len(depth)):
        a = dx[pixel] * dx[pixel] + dy[pixel] * dy[pixel]
        b = dx[pixel] * px + dy[pixel] * py
        under = b * b - a * outside
        t = (b - np.sqrt(np.abs(under))) / a
        hit = (under > 0) & (t > 0) & (t < depth[pixel]) & (t * dz[pixel] < highest)
        depth[pixel] = t if hit else depth[pixel]
        owners[pixel] = owner if hit else owners[pixel]


@compiled
def _slab(low: np.float32, high: np.float32, ray: np.float32) -> tuple[np.float32, np.float32]:
    inverse = np.float32(1) / ray
    one, other = low * inverse, high * inverse
    return (one, other) if one < other else (other, one)


@compiled
def _hit_block(
    rays: Singles, block: Floats, origin: Floats, index: int, depth: Singles, owners: Owners
) -> None:
    cos, sin = np.float32(math.cos(block[4])), np.float32(math.sin(block[4]))
    x, y = block[0] - origin[0], block[1] - origin[1]
    along, across = cos * x + sin * y, cos * y - sin * x
    x0, x1 = np.float32(along - block[2]), np.float32(along + block[2])
    y0, y1 = np.float32(across - block[3]), np.float32(across + block[3])
    z0, z1 = np.float32(block[5] - origin[2]), np.float32(block[6] - origin[2])
    dx, dy, dz, owner = rays[0], rays[1], rays[2], np.int32(index)
    for pixel in range(len(depth)):
        enter, leave = _slab(x0, x1, cos * dx[pixel] + sin * dy[pixel])
        near, far = _slab(y0, y1, cos * dy[pixel] - sin * dx[pixel])
        enter, leave = near if near > enter else enter, far if far < leave else leave
        near, far = _slab(z0, z1, dz[pixel])
        enter, leave = near if near > enter else enter, far if far < leave else leave
        hit = (enter < leave) & (enter > 0) & (enter < depth[pixel])
        depth[pixel] = enter if hit else depth[pixel]
        owners[pixel] = owner if hit else owners[pixel]
