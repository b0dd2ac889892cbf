"""The shapes that a world is made of, and how far the aircraft's body is from them."""

import math
from dataclasses import dataclass, field

import numpy as np

from companion.base.arrays import Floats, compiled


@dataclass(frozen=True)
class Solids:
    """A set of shapes, a row each, in metres.

    A post is an upright cylinder on the ground: x, y, radius, top. A block is a box turned about z:
    x, y, half length, half width, heading, bottom, top. A row of `leaves` is a ball of them: x, y,
    z, radius. Light gets through it, but no aircraft.
    """

    posts: Floats = field(default_factory=lambda: np.empty((0, 4)))
    blocks: Floats = field(default_factory=lambda: np.empty((0, 7)))
    leaves: Floats = field(default_factory=lambda: np.empty((0, 4)))

    def __add__(self, other: "Solids") -> "Solids":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Solids(*map(np.vstack, pairs))

    def clearance_m(self, centre: Floats, radius_m: float, half_height_m: float) -> float:
        """The distance from an upright cylinder to the nearest solid; negative if they overlap."""
        x, y, z = centre
        least_m = clearance(self.posts, self.blocks, x, y, z, radius_m, half_height_m)
        if len(self.leaves):
            return min(least_m, _from_leaves(self.leaves, x, y, z, radius_m, half_height_m))
        return least_m


def wall(
    x0: float, y0: float, x1: float, y1: float, z: tuple[float, float], thick_m: float
) -> Floats:
    """The block of a wall between two points. `z` is its bottom and top."""
    half_length = (math.hypot(x1 - x0, y1 - y0) + thick_m) / 2
    heading = math.atan2(y1 - y0, x1 - x0)
    return np.array([(x0 + x1) / 2, (y0 + y1) / 2, half_length, thick_m / 2, heading, *z])


@compiled
def _apart(one: float, other: float) -> float:
    """The signed distance, from the gaps along two directions at right angles."""
    return math.sqrt(one * one + other * other) if one > 0 and other > 0 else max(one, other)


@compiled
def clearance(
    posts: Floats, blocks: Floats, x: float, y: float, z: float, radius_m: float, half_m: float
) -> float:
    """As `Solids.clearance_m`, for posts and blocks. `half_m` is the cylinder's half height."""
    least = math.inf
    for row in range(len(posts)):
        level = math.sqrt((x - posts[row, 0]) ** 2 + (y - posts[row, 1]) ** 2) - posts[row, 2]
        least = min(least, _apart(level - radius_m, z - half_m - posts[row, 3]))
    for row in range(len(blocks)):
        dx, dy = x - blocks[row, 0], y - blocks[row, 1]
        if max(abs(dx), abs(dy)) - blocks[row, 2] - blocks[row, 3] - radius_m > least:
            continue
        cos, sin = math.cos(blocks[row, 4]), math.sin(blocks[row, 4])
        along, across = abs(cos * dx + sin * dy), abs(cos * dy - sin * dx)
        level = _apart(along - blocks[row, 2], across - blocks[row, 3])
        upright = max(z - half_m - blocks[row, 6], blocks[row, 5] - z - half_m)
        least = min(least, _apart(level - radius_m, upright))
    return least


@compiled
def _from_leaves(
    balls: Floats, x: float, y: float, z: float, radius_m: float, half_m: float
) -> float:
    least = math.inf
    for row in range(len(balls)):
        level = math.sqrt((x - balls[row, 0]) ** 2 + (y - balls[row, 1]) ** 2) - radius_m
        least = min(least, _apart(level, abs(z - balls[row, 2]) - half_m) - balls[row, 3])
    return least
