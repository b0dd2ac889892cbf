"""What the aircraft is aiming at, and when the job is over."""

import dataclasses
import math

import numpy as np

from companion.base.arrays import Floats
from companion.flight.phases import Ending
from companion.planning.following import Following
from companion.planning.planner import Aim, ground_distance
from companion.planning.segment import Segment
from companion.radiation.survey import Evidence
from companion.settings import Settings
from companion.tracking.track import Track

_ARRIVED_M = 0.5
_ARRIVED_MPS = 0.5
_PROGRESS_M = 1.0
_NO_PROGRESS_S = 45.0
_NO_VEHICLE_S = 45.0
_WITHDRAW_MPS = 1.0
_WITHDRAW_S = 6.0
_LAND_FROM_M = 6.0


class Mission:
    """Gives the planner its aim, and says when the task is over.

    `ground` is the take-off spot, and `yaw` the way that the aircraft faced there.
    """

    def __init__(self, settings: Settings, ground: Floats, yaw: float) -> None:
        self._settings = settings.mission
        self._following = Following(settings.follow)
        self._height_m = settings.height_m
        ahead, left, _ = settings.mission.goal if settings.mission.task == "goal" else (0, 0, 0)
        offset = complex(ahead, left) * complex(math.cos(yaw), math.sin(yaw))
        self._goal = ground + np.array([offset.real, offset.imag, settings.height_m])
        self.destination = self._goal if settings.mission.task == "goal" else None
        self._clear_below = True
        self._began_s = self._progress_s = self._done_s = math.inf
        self._nearest_m = math.inf

    def aim(self, target: Track | None, in_hand: Segment, start_s: float, ground_z: float) -> Aim:
        """What the segment that starts at `start_s` should aim for, at the mission's height."""
        self._began_s = min(self._began_s, start_s)
        aim = Aim(self._goal)
        if self._settings.task == "survey":
            farther_m = _WITHDRAW_MPS * max(start_s - self._done_s, 0.0)
            aim = self._following.aim(target, in_hand, start_s, farther_m)
        level = np.array([*aim.position[:2], ground_z + self._height_m])
        return dataclasses.replace(aim, position=level)

    def note_landing(self, place: Floats, clear_below: bool) -> None:
        """Make for `place`, at or beside the goal, and arrive only with a clear way down."""
        self._goal, self._clear_below = place, clear_below

    def ending(
        self,
        time_s: float,
        own: Floats,
        speed_mps: float,
        target: Track | None,
        evidence: Evidence,
    ) -> Ending | None:
        """Why the mission is over, or None. `own` is the aircraft's position."""
        if time_s < self._began_s:
            return None
        if self._settings.task == "survey":
            return self._surveyed(time_s, own, target, evidence)
        if time_s - self._began_s >= self._settings.max_s:
            return "time"
        if self._settings.task == "goal":
            return self._on_the_way(time_s, ground_distance(own, self._goal), speed_mps)
        return None

    def _surveyed(
        self, time_s: float, own: Floats, target: Track | None, evidence: Evidence
    ) -> Ending | None:
        """Why a survey is over, or None.

        It falls back before it lands, because on the ground it cannot give way.
        """
        reason: Ending | None = None
        if self._settings.land_on_verdict and evidence.verdict != "undecided":
            reason = "verdict"
        elif self._settings.land_on_verdict and evidence.fault is not None:
            reason = "tube fault"
        elif time_s - self._began_s >= self._settings.max_s:
            reason = "time"
        elif time_s - (self._began_s if target is None else target.seen_s) > _NO_VEHICLE_S:
            return "stuck"
        self._done_s = math.inf if reason is None else min(self._done_s, time_s)
        far = target is None or ground_distance(own, target.predict(time_s)[0]) > _LAND_FROM_M
        return reason if far or time_s - self._done_s > _WITHDRAW_S else None

    def _on_the_way(self, time_s: float, remaining_m: float, speed_mps: float) -> Ending | None:
        if remaining_m < _ARRIVED_M and speed_mps < _ARRIVED_MPS and self._clear_below:
            return "arrived"
        if remaining_m < self._nearest_m - _PROGRESS_M:
            self._nearest_m, self._progress_s = remaining_m, time_s
        return "stuck" if time_s - self._progress_s > _NO_PROGRESS_S else None
