"""Recent poses, to place a frame by the moment of its exposure."""

import math
from collections import deque

import numpy as np

from companion.base.frames import Pose

_KEPT = 32
_SAME_MOMENT_S = 0.002
_WIDEST_GAP_S = 0.12
_UNIT_WITHIN = 0.02  # as the board asks of a quaternion's square


class PoseHistory:
    """The last 32 poses, and interpolation between them."""

    def __init__(self) -> None:
        self._poses: deque[Pose] = deque(maxlen=_KEPT)

    def add(self, pose: Pose) -> bool:
        """Keep a pose.

        False for a pose that is out of order, not finite or no rotation, which is dropped.
        """
        finite = math.isfinite(pose.host_s) and np.isfinite(pose.position).all()
        sound = finite and abs(pose.attitude @ pose.attitude - 1) < _UNIT_WITHIN
        if not sound or (self._poses and pose.host_s <= self._poses[-1].host_s):
            return False
        self._poses.append(pose)
        return True

    def repeats(self, pose: Pose) -> bool:
        """Whether its position is the last one's, to the bit."""
        return bool(self._poses) and np.array_equal(pose.position, self._poses[-1].position)

    def at(self, host_s: float) -> Pose | None:
        """The pose at a moment.

        None unless poses bracket that moment closely: a guess would smear the map.
        """
        after = None
        for before in reversed(self._poses):
            if abs(before.host_s - host_s) <= _SAME_MOMENT_S:
                return before
            if before.host_s < host_s:
                if after is None or after.host_s - before.host_s > _WIDEST_GAP_S:
                    return None
                return _between(before, after, host_s)
            after = before
        return None


def _between(before: Pose, after: Pose, host_s: float) -> Pose:
    share = (host_s - before.host_s) / (after.host_s - before.host_s)
    sign = 1.0 if before.attitude @ after.attitude >= 0 else -1.0
    attitude = (1 - share) * before.attitude + share * sign * after.attitude
    position = (1 - share) * before.position + share * after.position
    return Pose(host_s, position, attitude / np.linalg.norm(attitude))
