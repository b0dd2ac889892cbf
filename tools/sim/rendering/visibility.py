"""The ray-caster on large images: strip by strip, each against the few solids that it can see."""

import math

import numpy as np

from companion.base.arrays import Floats, Singles, compiled
from companion.perception.pooling import Lens
from tools.sim.raycast import NOBODY, Owners, cast

RANGE_M = 24.0
_STRIPS = 10


@compiled
def cast_in_strips(
    shape: tuple[int, int],
    lens: Lens,
    origin: Floats,
    r: Floats,
    posts: Floats,
    blocks: Floats,
    range_m: float = RANGE_M,
) -> tuple[Singles, Owners]:
    """What `cast` gives, for solids out to `range_m`."""
    (rows, columns), (fx, fy, cx, cy) = shape, lens
    depth, owners = np.empty(shape, np.float32), np.empty(shape, np.int32)
    post_spans = _spans(posts, posts[:, 2], origin, r, range_m)
    block_spans = _spans(blocks, np.hypot(blocks[:, 2], blocks[:, 3]), origin, r, range_m)
    for strip in range(_STRIPS):
        first, end = strip * columns // _STRIPS, (strip + 1) * columns // _STRIPS
        low, high = math.inf, -math.inf
        for corner in range(4):
            left = (cx - (first if corner & 1 else end)) / fx
            up = (cy - (0 if corner & 2 else rows)) / fy
            x, y = r[0, 0] + r[0, 1] * left + r[0, 2] * up, r[1, 0] + r[1, 1] * left + r[1, 2] * up
            bearing = _bearing(x, y, r)
            low, high = min(low, bearing), max(high, bearing)
        near_posts, near_blocks = _within(post_spans, low, high), _within(block_spans, low, high)
        names = np.concatenate((np.full(1, NOBODY), near_posts, near_blocks + len(posts)))
        part, seen = cast(
            (rows, end - first),
            (fx, fy, cx - first, cy),
            origin,
            r,
            posts[near_posts],
            blocks[near_blocks],
            range_m,
        )
        for row in range(rows):
            for column in range(end - first):
                at = np.uint64(first + column)  # unsigned, which spares the test for a negative
                depth[row, at] = part[row, column]
                owners[row, at] = names[np.uint32(seen[row, column] - NOBODY)]
    return depth, owners


@compiled
def _bearing(x: float, y: float, r: Floats) -> float:
    """The bearing of a level direction from the camera's heading."""
    return math.atan2(y * r[0, 0] - x * r[1, 0], x * r[0, 0] + y * r[1, 0])


@compiled
def _spans(solids: Floats, radii: Floats, origin: Floats, r: Floats, range_m: float) -> Floats:
    """Rows of index, and least and greatest bearing from the heading, of those in range."""
    spans, count = np.empty((len(solids), 3)), 0
    for index in range(len(solids)):
        x, y = solids[index, 0] - origin[0], solids[index, 1] - origin[1]
        distance = math.sqrt(x * x + y * y)
        if distance - radii[index] < range_m:
            half = math.asin(radii[index] / distance) if distance > radii[index] else math.tau
            bearing = _bearing(x, y, r)
            spans[count, 0], spans[count, 1], spans[count, 2] = (
                index,
                bearing - half,
                bearing + half,
            )
            count += 1
    return spans[:count]


@compiled
def _within(spans: Floats, low: float, high: float) -> Owners:
    return spans[:, 0][(spans[:, 2] >= low) & (spans[:, 1] <= high)].astype(np.int32)
