"""Feature tracks made by projecting landmarks into a camera whose true pose is known."""

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import Intrinsics
from companion.odometry.front_end import Features

PIXEL_SIGMA = 1.0
OUTLIER_SHARE = 0.05
_OUTLIER_PX = 30.0
_NEAREST_M, _FARTHEST_M = 1.5, 6.0
_INVERSE_DEPTH_SIGMA = 0.004  # the simulated D435's
_DROPPED_SHARE = 0.02  # of the tracks, at each frame


class Landmarks:
    """Points in the world that stand in for tracked corners.

    One that leaves the view is replaced. `depth_share` of them have a depth.
    """

    def __init__(
        self, lens: Intrinsics, size: Floats, count: int, depth_share: float, seed: int
    ) -> None:
        self._focal, centre = np.array([lens.fx, lens.fy]), np.array([lens.cx, lens.cy])
        self._low, self._high = (centre - size) / self._focal, centre / self._focal
        self._has_depth = np.arange(count) < depth_share * count
        self._points = np.full((count, 3), np.nan)
        self._ids = np.arange(1, count + 1)
        self._rng = np.random.default_rng(seed)

    def seen_from(self, rotation: Floats, origin: Floats) -> Features:
        """The features that a camera with this true pose sees, with noise and outliers."""
        rng, count = self._rng, len(self._ids)
        local = (self._points - origin) @ rotation
        rays = local[:, 1:] / local[:, :1]
        inside = (local[:, 0] > 0.3) & ((self._low < rays) & (rays < self._high)).all(axis=1)
        new = ~inside | (rng.random(count) < _DROPPED_SHARE)
        rays[new] = rng.uniform(self._low, self._high, (new.sum(), 2))
        local[new] = np.insert(rays[new], 0, 1, axis=1) * rng.uniform(
            _NEAREST_M, _FARTHEST_M, (new.sum(), 1)
        )
        self._points[new] = origin + local[new] @ rotation.T
        self._ids = self._ids + count * new
        errors_px = rng.normal(0, PIXEL_SIGMA, (count, 2))
        outliers = rng.random(count) < OUTLIER_SHARE
        errors_px[outliers] = rng.uniform(-_OUTLIER_PX, _OUTLIER_PX, (outliers.sum(), 2))
        inverse = rng.normal(1 / local[:, 0], _INVERSE_DEPTH_SIGMA) * self._has_depth
        seen = np.column_stack([rays + errors_px / self._focal, inverse])
        return Features(self._ids, seen, 1 / self._focal[0])
