"""The flight's detector, tracker, map and planner on a run of frames that share one map."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from companion.base.arrays import Floats
from companion.base.frames import View
from companion.flight.mission import Mission
from companion.flight.navigator import Navigator
from companion.flight.sensing import Detection, VehicleFinder
from companion.odometry.masks import Vehicles
from companion.perception.detector import Detector
from companion.perception.registration import turn_rate
from companion.planning.planner import Aim, ground_direction
from companion.planning.segment import Segment
from companion.settings import Settings
from companion.tracking.track import Track
from tools.replay.recording.ground_plane import find_ground
from tools.replay.recording.odometry import Placed
from tools.report.recording.snapshot import Snapshot, plan_view

HELD_S = 1.0

_CYCLE_S = 1 / 15
_DUE_S = 0.8 * _CYCLE_S
_HELD_CYCLES = round(HELD_S / _CYCLE_S)
_GOAL_AHEAD_M = 20.0
_PLAN_POINTS = 24


class Scene:
    """A run of frames that share one map and one tracker.

    The first frame fixes the ground. `ground` is None if it showed none. The camera goes where it
    was carried, so each plan is from rest there, and none is flown.
    """

    def __init__(
        self, settings: Settings, detector: Detector, first: Placed, knows_vertical: bool
    ) -> None:
        view = first.view
        self.ground = find_ground(view, view.rotation[2] if knows_vertical else None)
        up = np.array([0.0, 0, 1]) if self.ground is None else self.ground.up
        self._levelling = np.eye(3) if knows_vertical else _levelled(up) @ view.rotation.T
        camera_m = settings.follow.height_m if self.ground is None else self.ground.height_m
        self._band_m = settings.planner.min_height_m, settings.planner.max_height_m
        self._settings = settings = replace(
            settings,
            mission=replace(settings.mission, task="survey"),
            follow=replace(settings.follow, height_m=float(np.clip(camera_m, *self._band_m))),
        )
        ground = self._levelling @ view.origin - (0, 0, camera_m)
        at_rest = ground + np.array([0, 0, settings.airframe.half_height_m])
        self._navigator = Navigator(settings, at_rest, np.array([1.0, 0, 0, 0]))
        self._navigator.mission = self._mission = _FollowOrGoAhead(settings, ground, 0.0)
        self._finder = VehicleFinder(settings, detector)
        self._frame, self._view = first.frame, self._level(view)
        self._detection: Detection | None = None
        self._cycles = 0
        self._trail: list[Floats] = []

    @property
    def vehicles(self) -> Vehicles:
        """The latest boxes, for the odometry to leave out."""
        return Vehicles() if self._detection is None else self._detection.vehicles

    def add(self, placed: Placed) -> Snapshot | None:
        """Take in a frame, if one is due at the flight's 15 Hz."""
        before, view, frame = self._view, self._level(placed.view), placed.frame
        if self._cycles and view.time_s - before.time_s < _DUE_S:
            return None
        if self._cycles and frame.colour is None and view.time_s - before.time_s < _CYCLE_S * 1.25:
            return None  # colour may come with every second frame only
        self._frame, self._view, self._detection = frame, view, None
        if frame.colour is not None:
            rate_rad_s = turn_rate(before, view) if self._cycles else None
            self._detection = self._finder.find(view, frame, rate_rad_s, self._navigator.ground_z)
        self._trail.append(view.origin)
        self._observe(view)
        return self._plan(view)

    def finish(self) -> Snapshot | None:
        """Hold the last frame of a short scene still, as tracker and map trust no single frame."""
        view = self._view
        if self._cycles >= _HELD_CYCLES:
            return None
        while self._cycles < _HELD_CYCLES:
            view = replace(view, time_s=view.time_s + _CYCLE_S)
            self._observe(view)
        return self._plan(view)

    def _level(self, view: View) -> View:
        origin, rotation = self._levelling @ view.origin, self._levelling @ view.rotation
        return replace(view, origin=origin, rotation=rotation)

    def _observe(self, view: View) -> None:
        self._cycles += 1
        if self._detection is not None:
            self._navigator.sight(view.time_s, self._detection.sightings)
        self._navigator.observe(view, None)

    def _plan(self, view: View) -> Snapshot:
        navigator, time_s = self._navigator, view.time_s
        height_m = float(np.clip(view.origin[2] - navigator.ground_z, *self._band_m))
        own = np.append(view.origin[:2], navigator.ground_z + height_m)
        heading = math.atan2(view.rotation[1, 0], view.rotation[0, 0])
        range_m, vehicle = navigator.range_m(time_s, view.origin), None
        forward = np.array([math.cos(heading), math.sin(heading), 0.0])
        self._mission.goal = own + _GOAL_AHEAD_M * forward
        if range_m is not None and navigator.target is not None:
            self._mission.goal, vehicle = None, navigator.target.predict(time_s)[0]
            forward = ground_direction(own, vehicle)
        segment = navigator.plan(Segment.resting(time_s, own, heading), time_s).segment
        moments_s = time_s + np.linspace(0, segment.duration_s, _PLAN_POINTS)
        voxels, half_m = navigator.voxels, self._settings.airframe.half_height_m
        return Snapshot(
            frame=self._frame,
            colour_boxes=() if self._detection is None else self._detection.colour_boxes,
            depth_boxes=self.vehicles.boxes,
            heading=heading,
            trail=np.array(self._trail[-1 :: -max(len(self._trail) // 500, 1)]),
            plan=np.array([segment.state_at(moment_s)[0] for moment_s in moments_s]),
            map=None if voxels is None else plan_view(voxels, height_m, half_m),
            vehicle=vehicle,
            range_m=range_m,
            advance_m=float((segment.end - own) @ forward),
            warning=navigator.warning,
        )


class _FollowOrGoAhead(Mission):
    """A mission that aims at `goal` if that is set, and otherwise follows.

    A survey with no vehicle would only turn on the spot, which shows nothing of the map.
    """

    goal: Floats | None = None

    def aim(self, target: Track | None, in_hand: Segment, start_s: float, ground_z: float) -> Aim:
        return (
            super().aim(target, in_hand, start_s, ground_z) if self.goal is None else Aim(self.goal)
        )


def _levelled(up: Floats) -> Floats:
    """The attitude of a camera that faces along x and sees the vertical as `up`."""
    angles = math.atan2(up[1], up[2]), math.asin(-up[0])
    return np.asarray(Rotation.from_euler("xy", angles).as_matrix())
