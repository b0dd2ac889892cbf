"""The distance to the nearest point of a cloud, within a given reach.

It gives what the paper's k-d tree gives. For so few points, one straight loop is quicker.
"""

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Singles, compiled, inlined

_SLAB_M = 0.1
_FAR = 1e18
_STRIDE = 32  # what the compiled loop takes at once; it is slow on a remainder

# The least coordinate, where each slab starts, and the points in that order.
Slabs = tuple[float, NDArray[np.int64], Singles]


@compiled
def in_slabs(cloud: Singles) -> tuple[Slabs, Slabs]:
    """Sort the cloud into slabs, along x and along y.

    A search takes whichever has fewer points within its reach.
    """
    return _sorted(cloud, 0), _sorted(cloud, 1)


@compiled
def _sorted(cloud: Singles, axis: int) -> Slabs:
    if not cloud.shape[1]:
        return 0.0, np.zeros(1, np.int64), cloud
    least = np.float64(cloud[axis].min())
    slabs = ((cloud[axis] - least) / _SLAB_M).astype(np.int64)
    starts = np.cumsum(np.bincount(slabs, minlength=slabs.max() + 2))
    points = np.full((3, len(slabs) + _STRIDE), np.float32(_FAR))
    for point in range(len(slabs)):
        starts[slabs[point]] -= 1
        for row in range(3):
            points[row, starts[slabs[point]]] = cloud[row, point]
    return least, starts, points


@inlined
def _span(slabs: Slabs, at: float, reach_m: float) -> tuple[int, int]:
    least, starts, _ = slabs
    last = len(starts) - 1
    low = starts[min(max(int((at - reach_m - least) / _SLAB_M), 0), last)]
    high = starts[min(max(int((at + reach_m - least) / _SLAB_M) + 1, 0), last)]
    return low, (high - low + _STRIDE - 1) // _STRIDE * _STRIDE


@inlined
def nearest_square(
    slabs: tuple[Slabs, Slabs], x: float, y: float, z: float, reach_m: float
) -> float:
    """The squared distance to the nearest point, if that is within reach; else something larger."""
    by_x, by_y = slabs
    along_x, along_y = _span(by_x, x, reach_m), _span(by_y, y, reach_m)
    (low, count), points = (along_x, by_x[2]) if along_x[1] < along_y[1] else (along_y, by_y[2])
    px, py, pz = np.float32(x), np.float32(y), np.float32(z)
    # Positive floats order as their bits do, and a minimum of integers vectorises.
    least = np.float32(_FAR).view(np.int32)
    for point in range(np.uint64(low), np.uint64(low + count)):
        dx, dy, dz = points[0, point] - px, points[1, point] - py, points[2, point] - pz
        least = min(least, np.float32(dx * dx + dy * dy + dz * dz).view(np.int32))
    return np.float64(np.int32(least).view(np.float32))
