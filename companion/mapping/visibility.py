"""How well the camera sees at the aircraft's own height: how far, and where it is blind."""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, Singles
from companion.mapping.sky import dazzled
from companion.perception.pooling import EDGE_SHARE, Pooled

BLINDED = "glare or dirt blinds part of the view; flying by the rest"
SHORT_SIGHTED = "depth does not reach as far as planner.range_m; flying slower"

_GAIN = 0.15  # a frame: about half a second
_OPEN_SHARE = 0.3
_SHORT_M = 0.3
_BLIND_SHARE = 0.25
_WARN_AFTER_S = 1.0
_WAY_RAD = 0.2  # to each side of the way ahead, which must be seen
_MOST_TURN_RAD = 0.45


class Visibility:
    """What the camera can see along the horizon, averaged over recent frames.

    `reach_m` is how far the open parts of the view are seen to be empty, up to the planner's
    range. `turn_rad` is how far left of its way the camera should point, to see the way past a
    blind patch that moves with it.
    """

    def __init__(self, range_m: float) -> None:
        self.reach_m = self._range_m = range_m
        self.turn_rad = 0.0
        self.warning = ""
        self._blind = np.zeros(0)
        self._last_clear_s = math.inf

    def update(self, pooled: Pooled, empty_m: Singles) -> None:
        """Take in a frame, with how far each of its blocks is empty."""
        (rows, columns), (fx, fy, cx, cy) = empty_m.shape, pooled.lens
        across = np.arange(round(EDGE_SHARE * columns), round((1 - EDGE_SHARE) * columns))
        lefts, (ahead, left, up) = (cx - across) / fx, pooled.rotation[2]
        level = np.round(cy + fy * (ahead + left * lefts) / max(up, 0.1)).clip(0, rows - 1)
        horizon = (level.astype(int), across)
        seen_m, glare = empty_m[horizon], dazzled(pooled)[horizon]
        is_open = (pooled.nearest_m[horizon] == 0) & (seen_m > 0)
        reach_m = seen_m.max() if is_open.mean() > _OPEN_SHARE else self._range_m
        self.reach_m += _GAIN * (min(float(reach_m), self._range_m) - self.reach_m)
        if len(self._blind) != len(across):
            self._blind = np.zeros(len(across))
        self._blind += _GAIN * (((seen_m == 0) & ~glare) - self._blind)  # no turn escapes the sun
        self.turn_rad = _turn_to_see(np.arctan(lefts), self._blind > 0.5)
        self._warn(pooled.time_s, float(np.mean(seen_m == 0)))

    def _warn(self, time_s: float, blind_share: float) -> None:
        short = SHORT_SIGHTED if self.reach_m < self._range_m - _SHORT_M else ""
        trouble = BLINDED if _BLIND_SHARE < blind_share < 1 else short
        self._last_clear_s = min(self._last_clear_s, time_s) if trouble else time_s
        self.warning = trouble if time_s - self._last_clear_s > _WARN_AFTER_S else ""


def _turn_to_see(bearings: Floats, blind: NDArray[np.bool_]) -> float:
    """The least turn that puts the way ahead in a sector with nothing blind in it."""
    if not blind.any():
        return 0.0
    clear = np.abs(bearings[:, None] - bearings[blind]).min(axis=1) > _WAY_RAD
    ways = bearings[clear & (np.abs(bearings) < _MOST_TURN_RAD)]
    return -float(ways[np.abs(ways).argmin()]) if len(ways) else 0.0
