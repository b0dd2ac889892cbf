"""End points ranked by cost-to-go, and the best segment to any of them."""

import math
from typing import NamedTuple

import numpy as np

from companion.base.arrays import Floats, compiled, inlined
from companion.mapping.clearance import SAFE, TOO_NEAR_TO_SEE, grade_at
from companion.mapping.voxel_map import SIZE, VOXEL_M, Columns
from companion.planning.cost_to_go import value_at
from companion.planning.default.pacing import pace_cost, paced_end
from companion.planning.default.sweep import sweep
from companion.planning.default.timing import Timetable, first_feasible
from companion.planning.keep_out import intrusion
from companion.planning.minimum_snap import derivatives_at, fill_coefficients, position_at
from companion.planning.planner import Pace

# Costs are in metres of open flight.
_PER_METRE_OFF_HEIGHT = 1.5
_PER_INTRUSION = 400.0
_PER_BREACH = 2000.0
_PER_METRE_LOW = 5.0
_CLIMB_S = 0.7
WARY_MPS = 3.0  # among things that move
_PER_MPS_TOO_FAST = 6.0
_SLOW_S = 0.5
_TIGHT_END = (0.25, 0.06, 0.0)  # SAFE to ROOMY
_HEIGHT_STEPS_M = (0.0, -0.3, 0.3, -0.7, 0.7)
_TOO_NEAR_TO_SEE_COST = 0.7
_CREEP_M = 1.5
_FINE_M = 1.2
_SLOWER_ROWS = 4
_PACED_ROWS = 16
# Far down the ranking any safe end will do, and trying them all would make the frame late.
_ALL_TRIED = 1200
_THEN_ONE_IN = 7
_SWERVES_M = (-0.2, 0.2, -0.5, 0.5, -0.9, 0.9)


class Scene(NamedTuple):
    """What one search reads: the map, the discs to keep out of, the goal and the prices.

    `own` is the aircraft's position, and `per_second` the cost of a second in metres of open
    flight.
    """

    masks: Columns
    corner: Floats
    cost_to_go: Floats
    keep_out: Floats
    own: Floats
    goal: Floats
    lowest_z: float
    highest_z: float
    among_people: bool
    per_second: float
    pace: Pace


class Choice(NamedTuple):
    """A segment's end and duration, with its cost.

    `breach` and `intrusion` are 0 for a segment that is clear of the map and of all discs.
    """

    cost: float
    end: Floats
    duration_s: float
    breach: float
    intrusion: float


@compiled
def rank_ends(scene: Scene, reach_m: float, phase: int) -> Floats:
    """Rows of x, y, z and cost, cheapest first: the goal, and safe points of a lattice.

    The lattice is twice as fine near the aircraft. `phase` shifts the rest from frame to frame.
    """
    own, corner, reach = scene.own, scene.corner, int(reach_m / VOXEL_M)
    ends = np.empty((((reach + 1) ** 2 + 900) * (len(_HEIGHT_STEPS_M) + 1) + 1, 4))
    count = _append(ends, 0, scene, scene.goal[0], scene.goal[1], scene.goal[2], 0.0)
    levels = [scene.goal[2]]
    for rise in _HEIGHT_STEPS_M:
        z = own[2] + rise
        if scene.lowest_z <= z <= scene.highest_z and abs(z - scene.goal[2]) > 1.5 * VOXEL_M:
            levels.append(z)
    blocked, values = scene.masks[SAFE - 1], scene.cost_to_go
    ci, cj = int((own[0] - corner[0]) / VOXEL_M), int((own[1] - corner[1]) / VOXEL_M)
    for i in range(max(ci - reach, 0), min(ci + reach + 1, SIZE)):
        for j in range(max(cj - reach, 0), min(cj + reach + 1, SIZE)):
            apart2 = (i - ci) ** 2 + (j - cj) ** 2
            on_lattice = (i + phase) & 1 == 0 and (j + (phase >> 1)) & 1 == 0
            if apart2 > reach * reach or not (on_lattice or apart2 < (_FINE_M / VOXEL_M) ** 2):
                continue
            if blocked[i, j] == 0xFFFFFFFF:
                continue
            x, y = (i + 0.5) * VOXEL_M, (j + 0.5) * VOXEL_M
            to_go = value_at(values, x, y)
            for z in levels:
                count = _append(ends, count, scene, x + corner[0], y + corner[1], z, to_go)
    return ends[np.argsort(ends[:count, 3].copy())]


@inlined
def _end_cost(scene: Scene, x: float, y: float, z: float, to_go: float) -> tuple[float, int]:
    grade = grade_at(scene.masks, x - scene.corner[0], y - scene.corner[1], z - scene.corner[2])
    cost = min(to_go, 1e3) + _PER_METRE_OFF_HEIGHT * abs(z - scene.goal[2])
    # Creeping right up to unseen space would blind it. A far end will be replanned before then.
    if grade and to_go > 0 and math.hypot(x - scene.own[0], y - scene.own[1]) < _CREEP_M:
        i, j = int((x - scene.corner[0]) / VOXEL_M), int((y - scene.corner[1]) / VOXEL_M)
        k = int((z - scene.corner[2]) / VOXEL_M)
        cost += _TOO_NEAR_TO_SEE_COST * (scene.masks[TOO_NEAR_TO_SEE, i, j] >> k & 1)
    return cost + _TIGHT_END[max(grade - SAFE, 0)], grade


@inlined
def _append(
    ends: Floats, count: int, scene: Scene, x: float, y: float, z: float, to_go: float
) -> int:
    cost, grade = _end_cost(scene, x, y, z, to_go)
    if grade < SAFE:
        return count
    ends[count, 0], ends[count, 1], ends[count, 2], ends[count, 3] = x, y, z, cost
    return count + 1


@compiled
def _first_moments_cost(scene: Scene, c: Floats, duration_s: float) -> float:
    """The cost of how a segment begins.

    Only a segment's start is flown. It should slow and climb among people, and keep pace.
    """
    cost = 0.0
    if scene.among_people:
        z = position_at(c, 2, min(_CLIMB_S / duration_s, 1.0))
        cost += _PER_METRE_LOW * max(scene.goal[2] - z, 0.0)
        tau, rate = min(_SLOW_S / duration_s, 1.0), 1 / duration_s
        speed = math.hypot(derivatives_at(c, 0, tau, rate)[0], derivatives_at(c, 1, tau, rate)[0])
        cost += _PER_MPS_TOO_FAST * max(speed - WARY_MPS, 0.0)
    if scene.pace.x or scene.pace.y:
        cost += pace_cost(c, duration_s, scene.pace)
    return cost


@compiled
def assess(scene: Scene, state: Floats, end: Floats, duration_s: float, least_s: float) -> Choice:
    """A given segment, at the cost that `best_segment` would give it."""
    to_go = math.hypot(end[0] - scene.goal[0], end[1] - scene.goal[1])
    if to_go > VOXEL_M:
        to_go = value_at(scene.cost_to_go, end[0] - scene.corner[0], end[1] - scene.corner[1])
    c = np.empty((8, 3))
    fill_coefficients(state, end, duration_s, c)
    breach, tightness = sweep(c, scene.masks, scene.corner, math.inf)
    inside = intrusion(scene.keep_out, c, duration_s, math.inf)
    cost = _end_cost(scene, end[0], end[1], end[2], to_go)[0] + tightness
    cost += _first_moments_cost(scene, c, duration_s)
    cost += (
        scene.per_second * max(duration_s, least_s) + _PER_INTRUSION * inside + _PER_BREACH * breach
    )
    return Choice(cost, end, duration_s, breach, inside)


@compiled
def best_paced(scene: Scene, state: Floats, table: Timetable, best: Choice) -> Choice:
    """The cheapest clear segment that keeps the pace exactly, as no point of the lattice does."""
    for row in range(0, min(_PACED_ROWS, len(table.durations_s)), 2):
        end = paced_end(state, scene.goal, table.durations_s[row], scene.pace)
        dx, dy, dz = end - state[0]
        if first_feasible(table, dx, dy, dz, row) == row:
            choice = assess(scene, state, end, table.durations_s[row], 0.0)
            if choice.breach == 0 and choice.cost < best.cost:
                best = choice
    return best


@compiled
def best_segment(
    scene: Scene, state: Floats, ends: Floats, table: Timetable, best: Choice
) -> Choice:
    """The cheapest clear segment, or `best` if none beats it. Each end is tried at two speeds."""
    c = np.empty((8, 3))
    for index in range(len(ends)):
        end, cost_to_go = ends[index, :3], ends[index, 3]
        if cost_to_go + scene.per_second * table.durations_s[0] >= best.cost:
            break
        if index > _ALL_TRIED and index % _THEN_ONE_IN:
            continue
        dx, dy, dz = end[0] - state[0, 0], end[1] - state[0, 1], end[2] - state[0, 2]
        row = 0
        for _ in range(2):
            row = first_feasible(table, dx, dy, dz, row)
            if row < 0:
                break
            duration_s = table.durations_s[row]
            cost = cost_to_go + scene.per_second * duration_s
            if cost >= best.cost:
                break
            fill_coefficients(state, end, duration_s, c)
            cost += _first_moments_cost(scene, c, duration_s)
            inside = intrusion(scene.keep_out, c, duration_s, (best.cost - cost) / _PER_INTRUSION)
            cost += _PER_INTRUSION * inside
            if cost < best.cost:
                breach, tightness = sweep(c, scene.masks, scene.corner, 0.0)
                if breach == 0 and cost + tightness < best.cost:
                    best = Choice(cost + tightness, end.copy(), duration_s, 0.0, inside)
            row += _SLOWER_ROWS
    return best


@compiled
def least_breach(
    scene: Scene, state: Floats, ends: Floats, table: Timetable, best: Choice
) -> Choice:
    """When nothing is clear: the segment that breaches the margin least, or `best`.

    At speed, a small swerve misses what a straight stop would graze. Every end is tried, and so
    are places beside that of `best`.
    """
    c, beside = np.empty((8, 3)), np.empty((len(_SWERVES_M), 4))
    dx, dy = best.end[0] - state[0, 0], best.end[1] - state[0, 1]
    for row, aside_m in enumerate(_SWERVES_M):
        share = aside_m / max(math.hypot(dx, dy), VOXEL_M)
        beside[row, 0], beside[row, 1] = best.end[0] - share * dy, best.end[1] + share * dx
        beside[row, 2] = best.end[2]
    for tried in (beside, ends):
        for index in range(len(tried)):
            end = tried[index, :3]
            dx, dy, dz = end[0] - state[0, 0], end[1] - state[0, 1], end[2] - state[0, 2]
            row = first_feasible(table, dx, dy, dz, 0)
            if row < 0 or best.breach == 0:
                continue
            fill_coefficients(state, end, table.durations_s[row], c)
            if sweep(c, scene.masks, scene.corner, best.breach)[0] < best.breach:
                choice = assess(scene, state, end.copy(), table.durations_s[row], 0.0)
                best = choice if choice.cost < best.cost else best
    return best
