"""How far the space behind a depth hole is empty.

Things stand on the ground, or give returns. So a hole is empty as far as the return that it stands
on: the sky as far as the ground was seen, a dark or glass wall as far as its foot, a gap in a
trunk as far as the trunk. A hole that stands on nothing, or in the sun's glare, stays unseen.
"""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Singles, compiled
from companion.perception.pooling import Pooled

_STEEPEST_ROLL = 1.5  # as a tangent
# A hole this near a return above it may be part of the same thing; and one this small at the
# image's lower edge is bridged from above.
_RIM_RAD = math.radians(3)
_FROM_ABOVE = 0.8  # the ground gets nearer down the image
_WIDEST_GLARE = 0.6  # of the columns with holes; a wider white patch is just a bright sky


def with_sky(pooled: Pooled, range_m: float = math.inf) -> Singles:
    """How far each block is known to be empty, in metres; 0 where nothing is known.

    `range_m` is accepted for callers that pass it; the answer does not depend on it.
    """
    fx, fy, _, _ = pooled.lens
    _, left, up = pooled.rotation[2]
    empty_m = pooled.sure_m.copy()
    if abs(left) < _STEEPEST_ROLL * up:
        _fill(pooled.nearest_m, -left / up * fx / fy, math.ceil(_RIM_RAD * fy), empty_m)
    empty_m[dazzled(pooled)] = 0
    return empty_m


def dazzled(pooled: Pooled) -> NDArray[np.bool_]:
    """The holes where glare has washed out the image, so that even a near thing would not show."""
    if pooled.white is not None and pooled.white.any():
        holes = pooled.nearest_m == 0
        white = holes & pooled.white
        if white.any(axis=0).sum() < _WIDEST_GLARE * holes.any(axis=0).sum():
            return np.asarray(white)
    return np.zeros(pooled.nearest_m.shape, bool)


@compiled
def _fill(nearest_m: Singles, lean: float, rim: int, into: Singles) -> None:
    """Walk up each plumb line, which moves `lean` columns for each row."""
    rows, columns = nearest_m.shape
    reach = int(abs(lean) * rows) + 1
    shifts = np.array([round(step * lean) for step in range(rows)])
    for foot in range(-reach, columns + reach):
        base_m, run = 0.0, 0
        for step in range(rows):
            row, column = rows - 1 - step, foot + shifts[step]
            if not 0 <= column < columns:
                continue
            depth_m = nearest_m[row, column]
            if depth_m == 0:
                into[row, column], run = base_m, run + 1
                continue
            if base_m == 0 and run <= rim:
                base_m = _FROM_ABOVE * depth_m
            for back in range(step - min(run, rim), step):
                into[rows - 1 - back, foot + shifts[back]] = min(base_m, depth_m)
            if into[row, column] == 0:  # under half of it has a return
                into[row, column] = min(base_m, depth_m)
            base_m, run = depth_m, 0
