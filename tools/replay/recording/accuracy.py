"""Scores a path against a recording's ground truth, which nothing else reads."""

import numpy as np

from companion.base.arrays import Floats

_WIDEST_GAP_S = 0.25  # in the truth, that is interpolated
_LEAST_POSES = 3


def position_errors(path: Floats, truth: Floats) -> Floats | None:
    """Rows of time and distance (m), after the rigid motion that best lays `path` on `truth`.

    Both have rows of time, x, y and z. None if they share too few moments.
    """
    if len(truth) < 2:
        return None
    times_s = truth[:, 0]
    after = np.clip(times_s.searchsorted(path[:, 0]), 1, len(truth) - 1)
    inside = (times_s[0] <= path[:, 0]) & (path[:, 0] <= times_s[-1])
    path = path[inside & (times_s[after] - times_s[after - 1] <= _WIDEST_GAP_S)]
    if len(path) < _LEAST_POSES:
        return None
    true = np.column_stack([np.interp(path[:, 0], times_s, axis) for axis in truth[:, 1:].T])
    a, b = path[:, 1:] - path[:, 1:].mean(axis=0), true - true.mean(axis=0)
    # Kabsch's rotation. SciPy's warns of a path that is still or straight, whose error is sound.
    u, _, vt = np.linalg.svd(a.T @ b)
    u[:, -1] *= np.sign(np.linalg.det(u @ vt))
    return np.column_stack([path[:, 0], np.linalg.norm(a @ u @ vt - b, axis=1)])
