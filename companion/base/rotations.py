"""Quaternions, in the order w, x, y, z."""

import numpy as np

from companion.base.arrays import Floats, compiled


@compiled
def matrix(q: Floats) -> Floats:
    """The rotation matrix of a unit quaternion."""
    w, x, y, z = q[0], q[1], q[2], q[3]
    return np.array(
        (
            (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
            (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
            (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
        )
    )


@compiled
def turned(q: Floats, x: float, y: float, z: float) -> Floats:
    """Turn q by a small rotation θ = (x, y, z), in radians about body axes: q ⊗ exp(θ/2)."""
    x, y, z = x / 2, y / 2, z / 2
    w = q[0] - q[1] * x - q[2] * y - q[3] * z
    i = q[1] + q[0] * x + q[2] * z - q[3] * y
    j = q[2] + q[0] * y + q[3] * x - q[1] * z
    k = q[3] + q[0] * z + q[1] * y - q[2] * x
    scale = 1 / np.sqrt(w * w + i * i + j * j + k * k)
    return np.array((w * scale, i * scale, j * scale, k * scale))
