"""The height of the ground in the odometry frame, which drifts as the aircraft flies."""

import numpy as np

from companion.perception.pooling import Pooled

_RANGE_M = 4.5
_WITHIN_M = 0.2
_LEAST_POINTS = 100
_SHARE_PER_FRAME = 0.03


def followed_ground(ground_z: float, pooled: Pooled) -> float:
    """The ground's height in metres, moved a little towards the returns near it.

    So it follows a gentle slope, but no step.
    """
    errors_m = pooled.points(_RANGE_M)[:, 2] - ground_z
    near_m = errors_m[np.abs(errors_m) < _WITHIN_M]
    if len(near_m) < _LEAST_POINTS:
        return ground_z
    middle = len(near_m) // 2
    return ground_z + _SHARE_PER_FRAME * float(np.partition(near_m, middle)[middle])
