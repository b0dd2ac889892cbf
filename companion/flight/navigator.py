"""The stages that each camera frame goes through: target, map, aim, segment."""

import dataclasses
import math

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import Box, Sighting, View
from companion.base.rotations import matrix
from companion.flight.mission import Mission
from companion.mapping.ground import followed_ground
from companion.mapping.voxel_map import VoxelMap
from companion.perception.pooling import pool
from companion.perception.target import locate
from companion.planning.default.planner import DefaultPlanner
from companion.planning.keep_out import HORIZON_S, disc
from companion.planning.paper.planner import PaperPlanner
from companion.planning.planner import Plan, Planner
from companion.planning.segment import Segment
from companion.settings import Settings
from companion.tracking.track import Track
from companion.tracking.tracker import Tracker

_TRACKED_S = 0.5


class Navigator:
    """Tracks the target, maps the surroundings and plans each segment.

    It is made on the ground, from the pose of the aircraft at rest there.
    """

    def __init__(self, settings: Settings, position: Floats, attitude: Floats) -> None:
        ground = position - (0, 0, settings.airframe.half_height_m)
        self.ground_z = float(ground[2])
        nose = matrix(attitude)[:, 0]
        self.mission = Mission(settings, ground, math.atan2(nose[1], nose[0]))
        self._vehicle_radius_m = settings.follow.vehicle_radius_m
        body_m = settings.airframe.radius_m + settings.planner.margin_m
        self._passing_m = body_m + 1.5 * self._vehicle_radius_m
        self._possible_target_m = settings.follow.stand_off_m + self._vehicle_radius_m
        self._tracker = Tracker()
        self._planner = make_planner(settings, ground)

    @property
    def target(self) -> Track | None:
        return self._tracker.target

    @property
    def voxels(self) -> VoxelMap | None:
        """The map. The paper's planner keeps none."""
        return self._planner.voxels if isinstance(self._planner, DefaultPlanner) else None

    @property
    def warning(self) -> str:
        """Why the view holds the aircraft back; empty if it does not."""
        return self._planner.visibility.warning if isinstance(self._planner, DefaultPlanner) else ""

    def observe(self, view: View, boxes: tuple[Box, ...] | None) -> None:
        """Add a frame to the map, and its boxes to the tracker.

        Without `boxes`, vehicles come later through `sight`.
        """
        depth = pool(view)
        self.ground_z = followed_ground(self.ground_z, depth)
        if boxes is not None:
            found = (locate(view, box, self._vehicle_radius_m, self.ground_z) for box in boxes)
            self.sight(view.time_s, [one for one in found if one is not None])
        self._planner.observe(depth, self.ground_z)

    def sight(self, time_s: float, sightings: list[Sighting]) -> None:
        """Give the tracker one frame's sightings."""
        self._tracker.update(time_s, sightings)

    def plan(self, in_hand: Segment, start_s: float) -> Plan:
        """Plan the segment that takes over at `start_s`, clear of the other vehicles."""
        aim = self.mission.aim(self.target, in_hand, start_s, self.ground_z)
        others = self._tracker.bystanders(start_s)
        discs = [disc(*one.predict(start_s), self._berth_m(one), HORIZON_S) for one in others]
        aim = dataclasses.replace(aim, keep_out=np.vstack([aim.keep_out, *discs]))
        plan, goal = self._planner.plan(in_hand, start_s, aim), self.mission.destination
        if isinstance(self._planner, DefaultPlanner) and goal is not None:
            self.mission.note_landing(*self._planner.landing(goal, plan.segment.end))
        return plan

    def _berth_m(self, bystander: Track) -> float:
        """The distance to keep from another vehicle.

        The stand-off is owed to the real target, even if the tracker has picked another.
        """
        return (
            self._possible_target_m
            if self._tracker.may_be_the_target(bystander)
            else self._passing_m
        )

    def range_m(self, time_s: float, own: Floats) -> float | None:
        """The distance from the aircraft at `own` to the target; None unless it was just seen."""
        if self.target is None or time_s - self.target.seen_s > _TRACKED_S:
            return None
        return float(np.linalg.norm(self.target.predict(time_s)[0] - own))


def make_planner(settings: Settings, ground: Floats) -> Planner:
    """The planner that `planner.method` names, for a take-off spot at `ground`."""
    if settings.planner.method == "paper":
        return PaperPlanner(settings.planner, settings.airframe, ground)
    return DefaultPlanner(settings.planner, settings.airframe, ground, settings.height_m)
