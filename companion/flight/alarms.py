"""The companion's failsafes, in the operator's words: why to land, and what to warn of."""

import numpy as np

from companion.base.arrays import Singles
from companion.flight.segment_sender import SegmentSender
from companion.link.messages import Status
from protocol import codes

DEAF_S = 2.0
DEAF = "nothing comes from the board: check the cable"
RINGING = "the tube rings; its echoes are dropped"

_BLIND_S = 5.0
_FROZEN_S = 0.3
_REFUSED_S = 3.0
_NO_FLOW_S = 2.0  # it is often lost for a moment, at speed or in a steep turn
_IN_THE_AIR = (codes.FLYING, codes.HOLDING, codes.LANDING, codes.MANUAL)
_STRIDE = 8
_LEAST_SHARE = 0.05


class DepthWatch:
    """Notices a depth image that is frozen or nearly empty.

    Noise changes every live image, so an equal one is an old view under a new time. `frozen` and
    `has_depth` are of the latest frame.
    """

    def __init__(self) -> None:
        self.frozen = self.has_depth = False
        self._sample: Singles = np.empty((0, 0), np.float32)

    def judge(self, depth_m: Singles) -> None:
        """Set `frozen` and `has_depth` from the next frame."""
        sample = depth_m[::_STRIDE, ::_STRIDE].copy()
        share = float((sample > 0).mean())
        if share > 0:  # the odometry may have changed the depth's scale since
            sample /= sample[sample > 0].max()
        comparable = share > _LEAST_SHARE and sample.shape == self._sample.shape
        self.frozen = comparable and np.allclose(sample, self._sample, 1e-6, 0, equal_nan=True)
        self.has_depth, self._sample = share > _LEAST_SHARE, sample


def in_the_air(status: Status | None) -> bool:
    return status is not None and status.state in _IN_THE_AIR


class Alarms:
    """Decides when to land and what to warn of. Ask with each status.

    `blind_s` is the age of the last useful depth image. `lost` says why the odometry is lost, and
    is empty if it is not.
    """

    def __init__(self, depth: DepthWatch, pilot: SegmentSender, low_battery_v: float) -> None:
        self._depth, self._sender, self._low_battery_v = depth, pilot, low_battery_v
        self._seen_disarmed = False
        self._flow_s = 0.0

    def battery_is_low(self, status: Status) -> bool:
        return in_the_air(status) and status.battery_v < self._low_battery_v

    def reason_to_land(self, status: Status, blind_s: float, lost: str = "") -> str:
        """Why the flight must end now; empty if it need not."""
        self._seen_disarmed |= status.state in (codes.DISARMED, codes.TESTING)
        if not self._seen_disarmed:
            return "the aircraft was already armed when this program started"
        if not in_the_air(status):
            return lost if status.state == codes.ARMED else ""
        if status.conditions & codes.POSE_JUMPED:
            return "the pose jumped, so the map no longer holds"
        if blind_s > _BLIND_S and self._depth.frozen:
            return "the depth image is frozen"
        if lost and (blind_s > _BLIND_S or status.state == codes.LANDING):
            return lost
        if blind_s > _BLIND_S:
            return "the camera gives no depth: is the lens covered?"
        if self._sender.refusing_s > _REFUSED_S:
            return f"the board refuses every segment: {codes.RESULT_NAMES[self._sender.refusal]}"
        return ""

    def warnings(self, status: Status, blind_s: float, lost: str = "") -> list[str]:
        """What is wrong now, whether or not it ends the flight."""
        if status.state != codes.FLYING or not status.conditions & codes.FLOW_LOST:
            self._flow_s = status.time_s
        frozen = self._depth.frozen and blind_s > _FROZEN_S and in_the_air(status)
        checks = {
            "the depth image stopped changing": frozen,
            f"the odometry was lost: {lost}": lost and in_the_air(status),
            "the battery is low": self.battery_is_low(status),
            "no optical flow: a landing without poses would drift further": (
                status.time_s - self._flow_s > _NO_FLOW_S
            ),
        }
        return [words for words, applies in checks.items() if applies]
