"""One replanning cycle of the default planner."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from companion.base.arrays import Floats
from companion.mapping.clearance import Clearance
from companion.mapping.visibility import Visibility
from companion.mapping.voxel_map import VOXEL_M, VoxelMap
from companion.perception.pooling import Pooled
from companion.planning.cost_to_go import CELL_M, CostToGo
from companion.planning.default.search import (
    WARY_MPS,
    Choice,
    Scene,
    assess,
    best_paced,
    best_segment,
    least_breach,
    rank_ends,
)
from companion.planning.default.stalls import Stalls
from companion.planning.default.timing import Envelope, tabulate
from companion.planning.default.viewpoint import best_viewpoint
from companion.planning.feasibility import Limits, hardest_stop
from companion.planning.landing import is_clear_below, landing_place
from companion.planning.movers import OVER_HEADS_M, Movers
from companion.planning.planner import NO_PACE, Aim, Plan, ground_distance
from companion.planning.segment import Segment, wrapped
from companion.planning.yaw import bearing, turn_to
from companion.settings.airframe import GRAVITY, Airframe
from companion.settings.planning import PlannerSettings


class _Accelerations(NamedTuple):
    """Limits on acceleration, in m/s²."""

    any_direction: float
    forward: float


# Ordinary flight leaves a reserve for when the segment in hand turns out not to be clear.
_ORDINARY_SHARE = 0.88
# A stop from speed v takes v² / (this × the acceleration); the rest of the range goes to the body
# and to delay. Any faster, it would brake on every frame, and so fly slower.
_STOPPING = 0.73
_RANGE_LOST_M = 1.0
_LEAST_RUN_M = 0.3
# Speeding up tips the camera down; this much of its view must stay above the horizon.
_HEADROOM_RAD = math.radians(2)
_FORWARD_MPS2 = 3.6  # until the first frame
# More would tip what is being watched out of view.
_WATCHING_MPS2 = _Accelerations(any_direction=4.5, forward=3.3)
_SPARE_MPS = 1.0
_CATCH_UP_PER_S = 0.7
_AMONG_MOVERS_MPS2 = _Accelerations(any_direction=4.0, forward=2.6)
_AMONG_MOVERS_REACH_M = 3.3
_SLIGHT_INTRUSION = 0.02
_JERK = 28.0
_SNAP = 220.0
_URGENT_JERK = 42.0
_URGENT_SNAP = 450.0
# A second's cost, as a share of the distance flown in it. Near a half, no move from rest would pay.
_PER_SECOND = 0.25
_SHORTEST_S = 0.06

_UNSEEN_PRICE = 1.15
_UNSEEN_PRICE_WATCHING = 2.0  # the camera is on the vehicle, so unseen space stays unseen
_STAND_OFF_PRICE = 4.0
_LOOK_ALONG_M = 4.0
_NO_DIRECTION_M = 0.7
_GLANCE_STEPS = 3
_GLANCE_RAD = 0.25
_STALLED_GLANCE_RAD = 0.45
_LOOK_AWAY_AFTER_S = 2.5
_NEAR_M = 2.5
_THERE_M = 0.3
_WATCHING_THERE_M = 1.0


class DefaultPlanner:
    """A `Planner` that keeps a map, and picks the clear segment of least cost-to-go."""

    def __init__(
        self, settings: PlannerSettings, airframe: Airframe, ground: Floats, height_m: float
    ) -> None:
        self.voxels = VoxelMap(ground, height_m, settings.range_m)
        self.visibility = Visibility(settings.range_m)
        self._settings = settings
        self._ground_z = float(ground[2])
        self._clearance = Clearance(settings, airframe, ground)
        self._cost_to_go = CostToGo()
        self._movers = Movers(airframe.radius_m + 2 * settings.margin_m)
        self._stalls = Stalls()
        self._limits = Limits.of(airframe, settings.max_speed)
        hardest = self._limits.level_acceleration
        ordinary = _ORDINARY_SHARE * hardest
        speed = min(settings.max_speed, _speed_by_sight(settings.range_m, ordinary))
        self._ordinary = Envelope(speed, ordinary, _FORWARD_MPS2, _JERK, _SNAP)
        self._among_movers = Envelope(min(speed, WARY_MPS), *_AMONG_MOVERS_MPS2, _JERK, _SNAP)
        self._watching = Envelope(speed, *_WATCHING_MPS2, _JERK, _SNAP)
        self._urgent = Envelope(speed + 0.3, hardest, _FORWARD_MPS2, _URGENT_JERK, _URGENT_SNAP)
        self._frames = 0

    def observe(self, depth: Pooled, ground_z: float) -> None:
        points = depth.points(self._settings.range_m)
        self._movers.update(depth, points, self.voxels)
        empty_m = self.voxels.update(depth, self._movers.others(depth.time_s, points), ground_z)
        self.visibility.update(depth, empty_m)
        forward = GRAVITY * math.tan(depth.half_angles()[1] - _HEADROOM_RAD)
        self._ordinary = self._ordinary._replace(forward=forward)
        self._urgent = self._urgent._replace(forward=forward)
        self._ground_z = ground_z
        self._frames += 1

    def plan(self, in_hand: Segment, start_s: float, aim: Aim) -> Plan:
        state = in_hand.state_at(start_s)
        self._clearance.update(self.voxels)
        if aim.vehicle is not None:
            viewpoint = best_viewpoint(aim.vehicle, aim.position, self.voxels, self._clearance)
            aim = dataclasses.replace(aim, position=viewpoint)
        elif self._movers.are_about(start_s) and ground_distance(state[0], aim.position) > _NEAR_M:
            aim = self._over_heads(aim)
        retreat = self._stalls.retreat(start_s)
        scene = self._scene(state[0], start_s, aim.position if retreat is None else retreat, aim)
        ends = rank_ends(scene, self._settings.range_m + 1, self._frames)
        choice, emergency = self._choose(scene, state, ends, in_hand, start_s, aim)
        heading = self._heading(in_hand, start_s, aim, state[0], choice.end)
        turn = turn_to(in_hand, start_s, heading)
        return Plan(
            Segment(start_s, state, choice.end, choice.duration_s, turn), len(ends), emergency
        )

    def landing(self, goal: Floats, rest: Floats) -> tuple[Floats, bool]:
        """Where to land for this goal, and whether the way down from `rest` is clear."""
        known = (self.voxels, self._clearance)
        return landing_place(goal, max(goal[2], rest[2]), *known), is_clear_below(rest, *known)

    def _over_heads(self, aim: Aim) -> Aim:
        """Raise the aim above head height, if the ceiling allows.

        People come from the sides too, where the camera does not look; height is the defence.
        """
        height_m = self._settings.max_height_m - VOXEL_M
        if height_m < OVER_HEADS_M:
            return aim
        return dataclasses.replace(
            aim, position=np.append(aim.position[:2], self._ground_z + height_m)
        )

    def _scene(self, own: Floats, start_s: float, goal: Floats, aim: Aim) -> Scene:
        voxels, settings, vehicle = self.voxels, self._settings, aim.vehicle
        penalties, price = self._stalls.shunned(start_s), _UNSEEN_PRICE
        if vehicle is not None:
            ring = (*vehicle.at(vehicle.lead_s)[:2], vehicle.hold_m - 0.4, _STAND_OFF_PRICE)
            penalties, price = np.vstack([penalties, ring]), _UNSEEN_PRICE_WATCHING
        self._cost_to_go.update(voxels, self._clearance, own, goal, price, penalties)
        return Scene(
            self._clearance.blocked,
            voxels.corner,
            self._cost_to_go.values,
            np.vstack([aim.keep_out, self._movers.keep_out(start_s, self._ground_z)]),
            own,
            goal,
            self._ground_z + settings.min_height_m,
            self._ground_z + settings.max_height_m,
            self._movers.are_about(start_s),
            min(_PER_SECOND * self._ordinary.speed, 1.0),
            aim.pace,
        )

    def _choose(
        self,
        scene: Scene,
        state: Floats,
        ends: Floats,
        in_hand: Segment,
        start_s: float,
        aim: Aim,
    ) -> tuple[Choice, bool]:
        """Choose a segment, and say whether it is an emergency.

        An ordinary segment; else an urgent one; else whichever stop or swerve is least bad.
        """
        yaw, least_s = in_hand.yaw_at(start_s)[0], aim.least_s
        slowest_s = 2.2 * self._settings.range_m / max(self._ordinary.speed, 1.0)
        best = assess(scene, state, in_hand.end, max(in_hand.left_s(start_s), _SHORTEST_S), least_s)
        usual = self._ordinary
        if aim.vehicle is not None:
            behind_m = max(ground_distance(state[0], aim.vehicle.position) - aim.vehicle.hold_m, 0)
            pace = math.hypot(*aim.vehicle.velocity) + _SPARE_MPS + _CATCH_UP_PER_S * behind_m
            usual = self._watching._replace(speed=min(pace, usual.speed, aim.most_mps))
        urgent, usual_ends, speed = self._urgent, ends, math.hypot(*state[1])
        if aim.vehicle is None and self._movers.are_about(start_s):
            usual, urgent = (
                self._among_movers,
                urgent._replace(speed=max(speed, self._among_movers.speed) + 0.3),
            )
            usual_ends = ends[np.hypot(*(ends[:, :2] - state[0, :2]).T) < _AMONG_MOVERS_REACH_M]
        too_fast = usual is self._among_movers and speed > WARY_MPS + 0.3
        by_sight = _speed_by_sight(self.visibility.reach_m, self._ordinary.acceleration)
        usual = usual._replace(speed=min(usual.speed, by_sight))
        for envelope, shortest_s, tried in ((usual, least_s, usual_ends), (urgent, 0.0, ends)):
            table = tabulate(state, yaw, shortest_s, slowest_s, envelope)
            if aim.pace is not NO_PACE:
                best = best_paced(scene, state, table, best)
            best = best_segment(scene, state, tried, table, best)
            clear = best.breach == 0 and best.intrusion <= _SLIGHT_INTRUSION
            if clear and not (too_fast and envelope is usual):
                return best, False
        stop = assess(scene, state, *hardest_stop(state, self._limits), least_s)
        if best.breach == 0:
            return min(best, stop, key=lambda choice: choice.cost), False
        best = stop if stop.breach <= best.breach else best
        return least_breach(scene, state, ends, table, best), True

    def _heading(
        self, in_hand: Segment, start_s: float, aim: Aim, own: Floats, end: Floats
    ) -> float:
        """The yaw to turn to: the way ahead, or the vehicle, offset a little to see the way too."""
        watching = aim.heading(in_hand, start_s)
        if aim.search and watching is not None:
            return watching
        if self._stalls.retreat(start_s) is not None:
            return bearing(end, self._stalls.blind_spot)
        there_m = _THERE_M if watching is None else _WATCHING_THERE_M
        arrived = ground_distance(end, aim.position) < there_m
        if aim.vehicle is not None:  # looking for a way back would mean looking away from it
            arrived |= ground_distance(own, aim.vehicle.position) < aim.vehicle.hold_m
        stalled = self._stalls.update(start_s, end, arrived)
        going = in_hand.turn.end if watching is None else watching
        way = self._cost_to_go.way_from(end, _LOOK_ALONG_M)
        if stalled and len(way) > 1:
            going = self._stalls.heading(start_s, end, way, self.voxels, self._clearance)
        else:
            steps = round(max(_LOOK_ALONG_M - ground_distance(own, end), 1.5) / CELL_M)
            ahead = way[min(steps if watching is None else _GLANCE_STEPS, len(way) - 1)]
            if ground_distance(own, ahead) > _NO_DIRECTION_M:
                going = bearing(own, ahead)
        if watching is None or self._stalls.waited_s(start_s) > _LOOK_AWAY_AFTER_S:
            return going + (0.0 if arrived else self.visibility.turn_rad)
        aside = wrapped(going - watching)
        if stalled:
            return watching + min(max(aside, -_STALLED_GLANCE_RAD), _STALLED_GLANCE_RAD)
        return watching + _GLANCE_RAD * math.sin(2 * aside) * (abs(aside) < math.pi / 2)


def _speed_by_sight(range_m: float, acceleration: float) -> float:
    """The speed from which the aircraft can stop within what it sees, in m/s."""
    return math.sqrt(_STOPPING * acceleration * max(range_m - _RANGE_LOST_M, _LEAST_RUN_M))
