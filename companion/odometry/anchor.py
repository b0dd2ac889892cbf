"""Joins an odometry that has started again to the frame in which the flight began."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import Pose
from companion.base.rotations import matrix
from companion.perception.pose_history import PoseHistory

_KEPT_ESTIMATES = 8  # of the board's; a pose is never older than these


@dataclass(frozen=True)
class Offset:
    """A turn about the vertical, then a shift: all that an odometry cannot know of its pose."""

    yaw_rad: float = 0.0
    shift_m: Floats = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def between(cls, pose: Pose, wanted: Pose) -> "Offset":
        """The offset that takes `pose` to the place and heading of `wanted`."""
        turn = matrix(wanted.attitude) @ matrix(pose.attitude).T
        yaw_rad = math.atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1])
        return cls(yaw_rad, wanted.position - cls(yaw_rad).rotation @ pose.position)

    @property
    def rotation(self) -> Floats:
        cos, sin = math.cos(self.yaw_rad), math.sin(self.yaw_rad)
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])

    def moved(self, pose: Pose) -> Pose:
        """The pose with this offset applied."""
        cos, sin, (w, x, y, z) = (
            math.cos(self.yaw_rad / 2),
            math.sin(self.yaw_rad / 2),
            pose.attitude,
        )
        attitude = cos * pose.attitude + sin * np.array([-z, -y, x, w])
        return Pose(pose.host_s, self.rotation @ pose.position + self.shift_m, attitude)


class Anchor:
    """After a loss, moves the new poses so that they go on from the board's own estimate.

    The board has held its place on optical flow meanwhile, which drifts far less than the IMU. So
    the map still holds, and the controller sees no step. `offset` is None until there is one.
    """

    def __init__(self) -> None:
        self.offset: Offset | None = None
        self._estimates: deque[Pose] = deque(maxlen=_KEPT_ESTIMATES)
        self._unjoined: PoseHistory | None = None

    @property
    def adrift(self) -> bool:
        """True from a loss until the new poses are joined."""
        return self._unjoined is not None

    def note_board(self, time_s: float, position: Floats, attitude: Floats) -> None:
        """Keep one of the board's own estimates, to join new poses to."""
        self._estimates.append(Pose(time_s, position, attitude))

    def let_go(self) -> None:
        """Note a loss: the poses that follow may be in another frame."""
        self._unjoined = PoseHistory()

    def joined(self, time_s: float, pose: Pose) -> Pose | None:
        """The pose of that board time in the flight's frame.

        After a loss it is None until the new poses span the moment of one of the board's estimates.
        """
        if self._unjoined is not None:
            self._unjoined.add(Pose(time_s, pose.position, pose.attitude))
            for estimate in reversed(self._estimates):
                if (then := self._unjoined.at(estimate.host_s)) is not None:
                    self.offset, self._unjoined = Offset.between(then, estimate), None
                    break
            else:
                return None
        return pose if self.offset is None else self.offset.moved(pose)
