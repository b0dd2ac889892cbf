"""The companion's failsafes, in the operator's words: why to land, and what to warn of."""

from companion.health.depth_watch import DepthWatch
from companion.link.messages import Status
from companion.pilot import Pilot
from protocol import codes

DEAF_S = 2.0
DEAF = "nothing comes from the board: check the cable"
RINGING = "the tube rings; its echoes are dropped"

_BLIND_S = 5.0
_FROZEN_S = 0.3
_REFUSED_S = 3.0
_NO_FLOW_S = 2.0  # it is often lost for a moment, at speed or in a steep turn
_IN_THE_AIR = (codes.FLYING, codes.HOLDING, codes.LANDING, codes.MANUAL)


def in_the_air(status: Status | None) -> bool:
    return status is not None and status.state in _IN_THE_AIR


class Alarms:
    """Ask with each status.

    `blind_s` is the age of the last useful depth image, and `lost` why the odometry is, if it is.
    """

    def __init__(self, depth: DepthWatch, pilot: Pilot, low_battery_v: float) -> None:
        self._depth, self._pilot, self._low_battery_v = depth, pilot, low_battery_v
        self._seen_disarmed = False
        self._flow_s = 0.0

    def battery_is_low(self, status: Status) -> bool:
        return in_the_air(status) and status.battery_v < self._low_battery_v

    def reason_to_land(self, status: Status, blind_s: float, lost: str = "") -> str:
        """Empty if there is none."""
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
        if self._pilot.refusing_s > _REFUSED_S:
            return f"the board refuses every segment: {codes.RESULT_NAMES[self._pilot.refusal]}"
        return ""

    def warnings(self, status: Status, blind_s: float, lost: str = "") -> list[str]:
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
        return [words for words, holds in checks.items() if holds]
