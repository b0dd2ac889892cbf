"""One replanning cycle of the paper's planner. It knows only the newest frame."""

import math

import numpy as np

from companion.base.arrays import Floats, Singles
from companion.perception.pooling import Pooled
from companion.planning.feasibility import Limits, hardest_stop
from companion.planning.paper import ensemble
from companion.planning.paper.cloud import voxel_cloud
from companion.planning.planner import Aim, Plan, ground_distance
from companion.planning.segment import Segment
from companion.planning.yaw import bearing, turn_to
from companion.settings.airframe import GRAVITY, Airframe
from companion.settings.planning import PlannerSettings

_NEAREST_END_M = 1.0  # R_min
_RANGES = 5
_AZIMUTHS_AND_ELEVATIONS = (13, 5)
_TIME_GAIN = 1.0  # k_t, 1/s
_DISTANCE_GAIN = 2.0  # k_d, 1/m
_THERE_M = 0.3
# The paper leaves these open. They are the best of those tried on its own forest.
_SHARE_OF_VIEW = 0.86
_MOST_LEVEL_MPS2 = 5.5  # more would tip the camera away from the only obstacles that it knows


class PaperPlanner:
    """A `Planner` that picks from a fan of end points in the camera's field of view."""

    def __init__(self, settings: PlannerSettings, airframe: Airframe, ground: Floats) -> None:
        self._settings = settings
        self._ground = ground.copy()
        self._radius_m = airframe.radius_m + settings.margin_m
        self._limits = Limits.of(airframe, settings.max_speed)
        most_thrust = min(math.hypot(GRAVITY, _MOST_LEVEL_MPS2), self._limits.most_thrust)
        self._usual = self._limits._replace(most_thrust=most_thrust)
        self._view: Pooled | None = None
        self._fan = np.empty((0, 3))
        self._began_s = math.inf

    def observe(self, depth: Pooled, ground_z: float) -> None:
        if self._view is None:
            ranges_m = np.linspace(_NEAREST_END_M, self._settings.range_m, _RANGES)
            across, tall = (_SHARE_OF_VIEW * angle for angle in depth.half_angles())
            self._fan = ensemble.field_of_view((across, tall), ranges_m, _AZIMUTHS_AND_ELEVATIONS)
        self._view = depth
        self._ground[2] = ground_z

    def plan(self, in_hand: Segment, start_s: float, aim: Aim) -> Plan:
        view = self._view
        assert view is not None, "observe comes first"
        cloud = voxel_cloud(view.points(self._settings.range_m))
        return self.plan_among(self._ends(view, aim.position), cloud, in_hand, start_s, aim)

    def plan_among(
        self, ends: Floats, cloud: Singles, in_hand: Segment, start_s: float, aim: Aim
    ) -> Plan:
        """Plan to the best of `ends`, clear of `cloud`; or stop, if none is free."""
        self._began_s = min(self._began_s, start_s)
        state = in_hand.state_at(start_s)
        heading = aim.heading(in_hand, start_s)
        remaining_m = math.dist(aim.position, state[0])
        there = remaining_m < _THERE_M and ground_distance(in_hand.end, aim.position) < _THERE_M
        chosen = None
        if not there:
            speeds = self._speeds(ends, state[0], start_s, remaining_m)
            durations_s = ensemble.durations(state, ends, speeds, self._usual)
            discs = np.vstack([aim.keep_out, aim.stand_off])
            rho = ensemble.clearances(state, ends, durations_s, cloud, self._radius_m, discs)
            chosen = ensemble.choose(ends, rho, aim.position, self._radius_m)
        if chosen is None:
            end, duration_s = hardest_stop(state, self._limits)
        else:
            end, duration_s = ends[chosen], float(durations_s[chosen])
        if heading is None:
            towards = aim.position if chosen is None else end
            heading = (
                in_hand.turn.end if remaining_m < _NEAREST_END_M else bearing(state[0], towards)
            )
        segment = Segment(start_s, state, end, duration_s, turn_to(in_hand, start_s, heading))
        return Plan(segment, len(ends), emergency=chosen is None and not there)

    def _speeds(self, ends: Floats, own: Floats, start_s: float, remaining_m: float) -> Floats:
        """The peak speed to each end: v = erf(k_t t) · erf(k_d d) · (r/R_max) · v_max."""
        settings = self._settings
        t = start_s - self._began_s + 0.1  # at t = 0 it would never start
        schedule = math.erf(_TIME_GAIN * t) * math.erf(_DISTANCE_GAIN * remaining_m)
        r = ensemble.distances(ends, own)
        return np.asarray(schedule * np.minimum(r / settings.range_m, 1) * settings.max_speed)

    def _ends(self, view: Pooled, goal: Floats) -> Floats:
        """The ensemble inside the fence, and the goal itself once it is within the ensemble."""
        settings = self._settings
        ends = view.origin + self._fan @ view.rotation.T
        ahead, left, up = (goal - view.origin) @ view.rotation
        across, tall = view.half_angles()
        in_view = abs(math.atan2(left, ahead)) < across and abs(math.atan2(up, ahead)) < tall
        distance_m = math.hypot(ahead, left, up)
        if distance_m < (settings.range_m if in_view else _NEAREST_END_M):
            ends = np.vstack([ends, goal])
        from_home = ends - self._ground
        inside = np.hypot(from_home[:, 0], from_home[:, 1]) < settings.fence_m - self._radius_m
        heights_m = from_home[:, 2]
        inside &= (heights_m >= settings.min_height_m) & (heights_m <= settings.max_height_m)
        return np.asarray(ends[inside])
