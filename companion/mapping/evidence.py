"""The weight of evidence for each occupied voxel, so that no single frame makes a lasting one."""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, compiled, inlined

Columns = NDArray[np.uint32]
Scores = NDArray[np.uint8]
Cell = tuple[int, int, int]

_SIDE, _LAYERS = 256, 32  # powers of two that hold the map
# A return blocks at once. Three frames of them confirm it, and five make it certain.
_HIT, _CONFIRMED, _CERTAIN = 64, 144, 255
# Lost in each frame: the unconfirmed is gone in 4 to 9 frames, the uncertain within 8 s.
_UNCONFIRMED_FADE, _UNCERTAIN_FADE = 16, 1
# Lost to a frame that measures a farther return there, or only infers that it is empty.
MEASURED_MISS, INFERRED_MISS = 128, 32


def no_scores() -> Scores:
    return np.zeros((_SIDE, _SIDE, _LAYERS), np.uint8)


@inlined
def weaken(scores: Scores, first: Cell, i: int, j: int, k: int, loss: int) -> bool:
    """Take from a voxel's score, and say whether none is left.

    Scores are indexed by world cell, wrapped, so they need no moving when the map rolls; `first`
    is that of voxel (0, 0, 0). A score means nothing unless its voxel is occupied.
    """
    at = _wrapped(first, i, j, k)
    scores[at] = max(int(scores[at]) - loss, 0)
    return bool(scores[at] == 0)


@compiled
def fade(
    free: Columns,
    occupied: Columns,
    fading: Columns,
    was_free: Columns,
    scores: Scores,
    first: Cell,
) -> None:
    """Age what is not certain by one frame. What fades out is again what it was before.

    A voxel beside a certain one is spared: the rim of a trunk gives few returns.
    """
    certain = occupied & ~fading
    for i in range(1, len(fading) - 1):
        for j in range(1, len(fading) - 1):
            column = fading[i, j] & occupied[i, j]
            for beside in range(9 if column else 0):
                column &= ~certain[i + beside // 3 - 1, j + beside % 3 - 1]
            for k in range(_LAYERS):
                if not column >> k:
                    break
                bit = np.uint32(1 << k)
                if column & bit:
                    confirmed = scores[_wrapped(first, i, j, k)] >= _CONFIRMED
                    loss = _UNCERTAIN_FADE if confirmed else _UNCONFIRMED_FADE
                    if weaken(scores, first, i, j, k, loss):
                        occupied[i, j] &= ~bit
                        free[i, j] |= was_free[i, j] & bit


@compiled
def mark(
    free: Columns,
    occupied: Columns,
    fading: Columns,
    was_free: Columns,
    scores: Scores,
    first: Cell,
    cells: Floats,
) -> None:
    """Add one frame's returns, given in voxels from the map's corner. A voxel counts once."""
    size, counted = len(free), np.zeros_like(free)
    for row in range(len(cells)):
        i, j, k = math.floor(cells[row, 0]), math.floor(cells[row, 1]), math.floor(cells[row, 2])
        if not (0 <= i < size and 0 <= j < size and 0 <= k < _LAYERS) or counted[i, j] >> k & 1:
            continue
        at, bit = _wrapped(first, i, j, k), np.uint32(1 << k)
        if not occupied[i, j] & bit:
            scores[at], was_free[i, j] = 0, was_free[i, j] & ~bit | free[i, j] & bit
        scores[at] = min(int(scores[at]) + _HIT, _CERTAIN)
        if scores[at] >= _CONFIRMED:
            was_free[i, j] &= ~bit
        fading[i, j] = fading[i, j] & ~bit if scores[at] == _CERTAIN else fading[i, j] | bit
        counted[i, j] |= bit
        occupied[i, j] |= bit
        free[i, j] &= ~bit


@inlined
def _wrapped(first: Cell, i: int, j: int, k: int) -> Cell:
    return i + first[0] & _SIDE - 1, j + first[1] & _SIDE - 1, k + first[2] & _LAYERS - 1
