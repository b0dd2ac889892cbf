"""`ideal` odometry: the true pose, with the drift and noise of a good visual-inertial one."""

import math

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import Pose
from companion.base.rotations import matrix, turned
from companion.odometry.anchor import Anchor, Offset

_SCALE_ERROR = 0.004
_WALK_M = 0.006  # per √m flown
_HEADING_WALK = 0.0012  # rad per √m flown
_NOISE_M = 0.003
_NOISE_RAD = 0.002
# In the dark, as the real estimator: it coasts, is lost, and needs some frames to start again.
_COAST_S, _RESTART_S = 1.0, 0.7
# σ of dead reckoning's error: 2 cm after 1 s and 9 cm after 2 s, a little over the EuRoC IMU's.
_BLIND_MPS2, _BLIND_RAD_S = 0.045, 0.003


class IdealOdometry:
    """Makes poses from the truth, with drift and noise.

    `error` scales every fault; 0 gives the true pose. While `lost`, its poses are not for use.
    `anchor` is the service's, which moves the poses after a loss. It is read only for scoring.
    """

    def __init__(
        self,
        start: Floats,
        rng: np.random.Generator,
        error: float = 1.0,
        anchor: Anchor | None = None,
    ) -> None:
        self.lost, self._anchor = False, anchor or Anchor()
        self._rng = rng
        self._seen_s = self._observed_s = 0.0
        self._dark_s, self._blind_draws = -math.inf, np.zeros(4)
        self._error = error
        self._scale = rng.normal(1, _SCALE_ERROR * error)
        self._heading = 0.0
        self._true = start.copy()
        self._believed = start.copy()
        self._note_frame()

    def observe(
        self, host_s: float, position: Floats, attitude: Floats, dark: bool = False
    ) -> Pose:
        """The pose that the odometry reports for this true one. In the `dark` it coasts."""
        self._reckon(host_s, dark)
        step = position - self._true
        self._true = position.copy()
        draws = self._rng.standard_normal(10) * self._error
        root_m = math.sqrt(float(np.linalg.norm(step)))
        self._heading += _HEADING_WALK * root_m * draws[0]
        self._believed += self._twist() @ step * self._scale + _WALK_M * root_m * draws[1:4]
        self._note_frame()
        error = self._heading * matrix(attitude)[2] + _NOISE_RAD * draws[7:]
        return Pose(host_s, self._believed + _NOISE_M * draws[4:7], turned(attitude, *error))

    def in_world(self, point: Floats) -> Floats:
        """Where a nearby point of the odometry frame truly is. For scoring only."""
        true, believed, twist = self._frame
        return true + twist.T @ (point - believed) / self._scale

    @property
    def drift_m(self) -> float:
        """How far the believed position is from the true one."""
        true, believed, _ = self._frame
        return float(np.linalg.norm(believed - true))

    def _note_frame(self) -> None:
        """Keep the true place, and the place and twist that the flight has from this odometry."""
        if not (self.lost or self._anchor.adrift):
            offset = self._anchor.offset or Offset()
            believed = offset.rotation @ self._believed + offset.shift_m
            self._frame = self._true, believed, offset.rotation @ self._twist()

    def _reckon(self, host_s: float, dark: bool) -> None:
        """Coast while it sees nothing: its error then grows as that of a biased IMU."""
        before_s, self._observed_s = self._observed_s - self._seen_s, host_s
        if dark:
            self._dark_s = host_s
            if not before_s:
                self._blind_draws = self._rng.standard_normal(4) * self._error
        if not dark and not (self.lost and host_s - self._dark_s < _RESTART_S):
            self._seen_s, self.lost = host_s, False
            return
        blind_s = host_s - self._seen_s
        self.lost = blind_s > _COAST_S
        self._believed += _BLIND_MPS2 * self._blind_draws[1:] * (blind_s**2 - before_s**2) / 2
        self._heading += _BLIND_RAD_S * self._blind_draws[0] * (blind_s - before_s)

    def _twist(self) -> Floats:
        return Offset(self._heading).rotation
