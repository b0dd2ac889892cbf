"""Notices a depth image that is blank, or that repeats the one before it."""

import numpy as np

from companion.arrays import Singles

_STRIDE = 8
_LEAST_SHARE = 0.05


class DepthWatch:
    """Noise changes every live image, so an equal one is an old view under a new time.

    `frozen` and `has_depth` are of the latest frame.
    """

    def __init__(self) -> None:
        self.frozen = self.has_depth = False
        self._sample: Singles = np.empty((0, 0), np.float32)

    def judge(self, depth_m: Singles) -> None:
        sample = depth_m[::_STRIDE, ::_STRIDE].copy()
        share = float((sample > 0).mean())
        if share > 0:  # the odometry may have changed the depth's scale since
            sample /= sample[sample > 0].max()
        comparable = share > 0 and sample.shape == self._sample.shape
        self.frozen = comparable and np.allclose(sample, self._sample, 1e-6, 0, equal_nan=True)
        self.has_depth, self._sample = share > _LEAST_SHARE, sample
