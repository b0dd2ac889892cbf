"""What moves in a world: the vehicle, others like it, and people on foot."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from companion.base.arrays import Floats
from tools.sim.layouts import Layout
from tools.sim.route import STEP_M, plan_route
from tools.sim.scenario import Scenario, VehicleSettings
from tools.sim.solids import Solids

VEHICLE_HALF_M = (0.3, 0.225)
VEHICLE_HEIGHT_M = 0.5
_WALKER_RADIUS_M, _WALKER_HEIGHT_M = 0.25, 1.75
_WALKING_MPS = (1.0, 1.5)
_WALK_M = 12.0
_DT = 0.05
_ACCELERATION_MPS2 = 1.0
_BRAKING_MPS2 = 1.5
_CORNERING_MPS2 = 1.2
_DECOY_MPS = 1.2
_DECOY_S = 7.0
_FIRST_DECOY_S = 24.0
_DECOY_EVERY_S = 40.0
_DECOY_PASSES_M = 0.8
# Take-off and landing, beyond the mission's own limit.
_SPARE_S = 20.0


@dataclass(frozen=True)
class Drive:
    """A vehicle's motion: rows of x, y and heading, `_DT` apart, from `first_s`."""

    poses: Floats
    first_s: float = 0.0

    def at(self, time_s: float) -> Floats:
        """Its x, y and heading at a time."""
        row, share = divmod(min(max((time_s - self.first_s) / _DT, 0), len(self.poses) - 1.001), 1)
        return np.asarray(self.poses[int(row)] * (1 - share) + self.poses[int(row) + 1] * share)

    def block(self, time_s: float) -> list[float]:
        """Its shape at a time, as a block of `Solids`."""
        x, y, heading = self.at(time_s)
        return [x, y, *VEHICLE_HALF_M, heading, 0.0, VEHICLE_HEIGHT_M]


class Traffic:
    """The vehicle, its decoys and the walkers. None of them gives way to the aircraft."""

    def __init__(self, scenario: Scenario, layout: Layout, rng: np.random.Generator) -> None:
        self.vehicle: Drive | None = None
        self._decoys: list[Drive] = []
        if scenario.mission.task == "survey":
            settings, mission_s = scenario.vehicle, scenario.mission.max_s
            length_m = settings.max_speed * (mission_s + _SPARE_S)
            route = plan_route(layout, math.radians(settings.bearing_deg), length_m, rng)
            self.vehicle = _drive(route, settings, mission_s, rng)
            times_s = _FIRST_DECOY_S + _DECOY_EVERY_S * np.arange(settings.decoys)
            self._decoys = [
                _crossing(self.vehicle, time_s, layout.solids, rng) for time_s in times_s
            ]
        self._walks = _walks(scenario, layout.solids, rng)

    def at(self, time_s: float) -> Solids:
        """All that moves, at a time. The first block is the vehicle, and the posts are walkers."""
        drives = [] if self.vehicle is None else [self.vehicle]
        drives += [one for one in self._decoys if 0 <= time_s - one.first_s <= 2 * _DECOY_S]
        blocks = np.array([drive.block(time_s) for drive in drives]).reshape(-1, 7)
        if not len(self._walks):
            return Solids(blocks=blocks)
        x, y, dx, dy, speed, phase = self._walks.T
        along_m = np.abs((phase + speed * time_s) % (2 * _WALK_M) - _WALK_M) - _WALK_M / 2
        sizes = np.broadcast_to((_WALKER_RADIUS_M, _WALKER_HEIGHT_M), (len(x), 2))
        return Solids(np.column_stack([x + dx * along_m, y + dy * along_m, sizes]), blocks)


def _drive(
    route: Floats, settings: VehicleSettings, mission_s: float, rng: np.random.Generator
) -> Drive:
    """The vehicle's drive along its route.

    It changes speed every few seconds, slows for bends, stops, and may back up.
    """
    steps = np.gradient(route, axis=0)
    headings = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
    bends = maximum_filter1d(np.abs(np.gradient(headings)) / STEP_M, round(2 / STEP_M))
    fastest = np.maximum(np.sqrt(_CORNERING_MPS2 / np.maximum(bends, 1e-6)), 0.4).tolist()
    along_m, speed, wanted, change_s = [0.0], 0.0, 0.0, settings.wait_s
    for time_s in np.arange(0, mission_s + _SPARE_S, _DT):
        if time_s >= change_s:
            may_reverse = settings.reverses and along_m[-1] > 6
            wanted, lasts_s = _next_spell(settings.max_speed, wanted, may_reverse, rng)
            change_s = time_s + lasts_s
        allowed = min(wanted, fastest[min(int(along_m[-1] / STEP_M), len(route) - 1)])
        most = _BRAKING_MPS2 if (allowed - speed) * speed < 0 else _ACCELERATION_MPS2
        speed += min(max(allowed - speed, -most * _DT), most * _DT)
        along_m.append(max(along_m[-1] + speed * _DT, 0.0))
    marks_m = np.arange(len(route)) * STEP_M
    return Drive(np.column_stack([np.interp(along_m, marks_m, v) for v in (*route.T, headings)]))


def _next_spell(
    max_speed: float, last: float, may_reverse: bool, rng: np.random.Generator
) -> tuple[float, float]:
    """A speed, and for how long."""
    draw = rng.random()
    if last > 0 and draw < 0.2:
        return 0.0, rng.uniform(2, 6)
    if last > 0 and draw < 0.4 and may_reverse:
        return -0.5 * max_speed, rng.uniform(2.5, 4.5)
    return min(rng.uniform(0.4, 1.2), 1.0) * max_speed, rng.uniform(4, 10)


def _crossing(vehicle: Drive, time_s: float, solids: Solids, rng: np.random.Generator) -> Drive:
    """A decoy's drive across the vehicle's way, just ahead of it or between it and the aircraft.

    Of the lines tried, the first that touches neither it nor a tree, or else the last.
    """
    after_s = np.arange(-_DECOY_S, _DECOY_S, _DT)
    driven = np.array([vehicle.at(time_s + t)[:2] for t in after_s])
    x, y, heading = vehicle.at(time_s)
    for _ in range(300):
        ahead_m = rng.uniform(1.0, 2.0) if rng.random() < 0.5 else -rng.uniform(0.9, 1.4)
        across = heading + rng.choice([-1, 1]) * rng.uniform(1.1, 2.0)
        middle = np.array([x + ahead_m * math.cos(heading), y + ahead_m * math.sin(heading)])
        line = middle + np.outer(_DECOY_MPS * after_s, (math.cos(across), math.sin(across)))
        rooms_m = (solids.clearance_m(np.array([*at, 0.25]), 0.3, 0.2) for at in line[::5])
        apart = np.hypot(*(line - driven).T).min() > _DECOY_PASSES_M
        if apart and all(room_m > 0 for room_m in rooms_m):
            break
    return Drive(np.column_stack([line, np.full(len(line), across)]), time_s - _DECOY_S)


def _walks(scenario: Scenario, solids: Solids, rng: np.random.Generator) -> Floats:
    """Straight beats across the course, clear of the trees and of both ends."""
    course = np.array(scenario.mission.goal[:2])
    walks: list[list[float]] = []
    for _ in range(200 * scenario.world.walkers):
        middle = course * rng.uniform(0.2, 0.85) + rng.normal(0, 1, 2)
        heading = math.atan2(course[1], course[0]) + rng.uniform(0.3, math.pi - 0.3)
        way = np.array([math.cos(heading), math.sin(heading)])
        beat = middle + np.outer(np.linspace(-0.5, 0.5, 25) * _WALK_M, way)
        from_ends_m = min(np.hypot(*beat.T).min(), np.hypot(*(beat - course).T).min())
        rooms_m = (solids.clearance_m(np.array([*point, 1.0]), 0.4, 0.8) for point in beat)
        if from_ends_m > 3 and all(room_m > 0 for room_m in rooms_m):
            walks.append([*middle, *way, rng.uniform(*_WALKING_MPS), rng.uniform(0, 2 * _WALK_M)])
        if len(walks) == scenario.world.walkers:
            break
    return np.array(walks).reshape(-1, 6)
