"""What stands still in a world: a Poisson forest, a surveyed stem map or a warehouse."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from companion.base.arrays import Floats
from companion.base.errors import InputError
from companion.mapping.voxel_map import TAKE_OFF_RADIUS_M
from tools.inputs.stems import MAX_STEMS as MAX_STEMS
from tools.inputs.stems import read_stem_map
from tools.inputs.stems import read_stems as read_stems
from tools.sim.foliage import tufts
from tools.sim.scenario import Scenario, WorldSettings
from tools.sim.solids import Solids, wall

TREE_HEIGHT_M = 12.0
_TRUNK_RADII_M = (0.1, 0.2)
_CLEARING_M = TAKE_OFF_RADIUS_M + 0.1
_GOAL_CLEARING_M = 0.8
_PATROL_AREA = (-8.0, 90.0, -25.0, 25.0)
_ROUND_THE_COURSE_M = 20.0


@dataclass(frozen=True)
class Layout:
    """What stands still in one world.

    `area` is the least and greatest x and y. A vehicle keeps to `circuit` if there is one.
    """

    solids: Solids
    area: tuple[float, float, float, float]
    circuit: Floats | None = None
    warnings: tuple[str, ...] = ()


def lay_out(scenario: Scenario, rng: np.random.Generator) -> Layout:
    """Build the scenario's trees and walls.

    The take-off spot is the origin, and the aircraft faces along x.
    """
    world, mission = scenario.world, scenario.mission
    goal = np.array(mission.goal[:2]) if mission.task == "goal" else None
    if world.layout == "warehouse":
        layout = _warehouse()
    elif world.stems is not None:
        layout = _stem_map(world.stems, world.start, goal, rng)
    else:
        layout = _poisson_forest(world, goal, rng)
    walls = [wall(*row[:4], (row[4], row[5]), 0.2) for row in world.walls]
    added = Solids(_posts(np.reshape(world.trees, (-1, 3))), np.reshape(walls, (-1, 7)))
    solids = layout.solids + added
    top_m = scenario.height_m + 0.5
    room_m = solids.clearance_m(np.array([0, 0, top_m / 2]), 0.0, top_m / 2)
    if room_m < TAKE_OFF_RADIUS_M:
        place = "inside" if room_m <= 0 else f"{room_m:.2f} m from"
        raise InputError(
            f"the start is {place} a tree or wall; "
            f"take-off needs {TAKE_OFF_RADIUS_M} m clear all round"
        )
    return replace(layout, solids=solids)


def _posts(stems: Floats) -> Floats:
    return np.column_stack([stems[:, :2], stems[:, 2] / 2, np.full(len(stems), TREE_HEIGHT_M)])


def _room_m(posts: Floats, point: Floats) -> Floats:
    return np.asarray(np.hypot(*(posts[:, :2] - point).T) - posts[:, 2])


def _poisson_forest(world: WorldSettings, goal: Floats | None, rng: np.random.Generator) -> Layout:
    area = _PATROL_AREA
    if goal is not None:
        low, high = (
            np.minimum(goal, 0) - _ROUND_THE_COURSE_M,
            np.maximum(goal, 0) + _ROUND_THE_COURSE_M,
        )
        area = (low[0], high[0], low[1], high[1])
    expected = world.density * (area[1] - area[0]) * (area[3] - area[2])
    if expected > MAX_STEMS:
        raise InputError(f"that forest needs {expected:,.0f} trees; the limit is {MAX_STEMS:,}")
    count = rng.poisson(expected)
    spans = (area[:2], area[2:], 2 * np.array(_TRUNK_RADII_M))
    posts = _posts(np.column_stack([rng.uniform(span[0], span[1], count) for span in spans]))
    posts = posts[_room_m(posts, np.zeros(2)) > _CLEARING_M]
    if goal is not None:
        posts = posts[_room_m(posts, goal) > _GOAL_CLEARING_M]
    bearing = posts[_room_m(posts, np.zeros(2)) > 2 * _CLEARING_M]
    branches, tips = [], []
    for x, y, _, _ in np.repeat(bearing, rng.poisson(world.branches, len(bearing)), axis=0):
        angle, length_m, z = rng.uniform((0, 0.6, 0.8), (math.tau, 1.3, 2.4))
        tip = (x + length_m * math.cos(angle), y + length_m * math.sin(angle))
        branches.append(wall(x, y, *tip, (z - 0.04, z + 0.04), 0.08))
        tips.append((*tip, z))
    leaves = tufts(np.reshape(tips, (-1, 3)), world.foliage, rng)
    return Layout(Solids(posts, np.reshape(branches, (-1, 7)), leaves), area)


def _stem_map(
    path: Path, start: tuple[float, float] | None, goal: Floats | None, rng: np.random.Generator
) -> Layout:
    """The layout of a stem map, turned so that its longer side lies along x."""
    stem_map = read_stem_map(path)
    posts = _posts(stem_map.stems)
    width_m, depth_m = np.ptp(posts[:, :2], axis=0)
    turn = np.eye(2) if width_m >= depth_m else np.array([[0.0, -1.0], [1.0, 0.0]])
    posts[:, :2] = posts[:, :2] @ turn
    origin = _clear_start(path, posts, goal, rng) if start is None else np.array(start) @ turn
    posts[:, :2] -= origin
    low, high = posts[:, :2].min(axis=0), posts[:, :2].max(axis=0)
    return Layout(Solids(posts), (low[0], high[0], low[1], high[1]), warnings=stem_map.warnings)


def _clear_start(
    path: Path, posts: Floats, goal: Floats | None, rng: np.random.Generator
) -> Floats:
    """Find a clear take-off spot.

    A patrol starts at the map's near end; a flight to a goal anywhere that the course fits.
    """
    low, high = posts[:, :2].min(axis=0), posts[:, :2].max(axis=0)
    last_x = low[0] + 3 if goal is None else max(high[0] - goal[0], low[0] + 3)
    inset_m = (high[1] - low[1]) / 5
    for _ in range(5000):
        origin = rng.uniform((low[0] - 1, low[1] + inset_m), (last_x, high[1] - inset_m))
        goal_clear = goal is None or _room_m(posts, origin + goal).min() > _GOAL_CLEARING_M
        if goal_clear and _room_m(posts, origin).min() > _CLEARING_M:
            return origin
    raise InputError(f"{path}: found no clear take-off spot; name one with world.start")


def _warehouse() -> Layout:
    """Three rows of racks under a low roof, with pallets standing out into the aisles."""
    x0, x1, y0, y1, roof_m = -4.0, 40.0, -4.0, 16.5, 3.0
    corners = [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]
    blocks = [wall(*a, *b, (0, roof_m), 0.2) for a, b in pairwise(corners)]
    half = ((x1 - x0) / 2, (y1 - y0) / 2)
    blocks.append(np.array([x0 + half[0], y0 + half[1], *half, 0, roof_m, roof_m + 0.2]))
    for row, y in enumerate((2.5, 7.0, 11.5)):
        blocks += [wall(x, y, x + 10, y, (0, 2.6), 1.0) for x in (7.0, 22.0)]
        blocks += [wall(x + row, y - 1, x + row + 0.4, y - 1, (0, 1.2), 0.8) for x in (11.0, 27.0)]
    pillars = [(x, y, 0.2, roof_m) for x in (12.0, 24.0, 36.5) for y in (-2.2, 15.0)]
    circuit = [(19, 0), (35, 0), (35, 4.7), (19, 4.7), (4, 4.7), (4, 9.2), (19, 9.2), (35, 9.2)]
    circuit += [(35, 13.7), (19, 13.7), (0, 13.7), (0, 0)]
    return Layout(Solids(np.array(pillars), np.array(blocks)), (x0, x1, y0, y1), np.array(circuit))
