import numpy as np
import pytest
from scipy.spatial import KDTree

from companion.perception.pooling import pool
from companion.planning.default.planner import DefaultPlanner
from companion.planning.feasibility import Limits, hardest_stop
from companion.planning.minimum_snap import best_duration, weight_for_speed
from companion.planning.paper import ensemble
from companion.planning.paper.cloud import voxel_cloud
from companion.planning.paper.nearest import in_slabs, nearest_square
from companion.planning.paper.planner import PaperPlanner
from companion.planning.planner import Aim
from companion.planning.segment import Segment, Turn
from companion.settings.airframe import GRAVITY
from tools.sim.solids import wall

HERE = np.array([0.0, 0.0, 1.2])
GOAL = Aim(np.array([40.0, 0.0, 1.2]))
STILL = Turn(0.0, 0.0, 0.0, 1.0)


def cruising(speed, stop_m):
    state = np.array([HERE, [speed, 0, 0], [0, 0, 0], [0, 0, 0]], float)
    return Segment(0.0, state, HERE + np.array([stop_m, 0, 0]), 1.75 * stop_m / speed, STILL)


def states(segment):
    return np.array(
        [segment.state_at(segment.start_s + t) for t in np.linspace(0, segment.duration_s, 200)]
    )


def planner_of(kind, settings):
    if kind == "paper":
        return PaperPlanner(settings.planner, settings.airframe, np.zeros(3))
    return DefaultPlanner(settings.planner, settings.airframe, np.zeros(3), 1.2)


def test_a_cloud_has_the_centroid_of_each_voxel():
    points = np.array([[0, 0, 0], [0.1, 0.1, 0.1], [1, 0, 0]])
    assert pytest.approx(np.array([[0.05, 0.05, 0.05], [1, 0, 0]])) == voxel_cloud(points).T


def test_the_nearest_point_is_the_one_that_a_kd_tree_finds():
    rng = np.random.default_rng(0)
    cloud = rng.uniform(-3, 3, (3, 150)).astype(np.float32)
    queries = rng.uniform(-5, 5, (500, 3))
    slabs = in_slabs(cloud)
    found = np.sqrt([nearest_square(slabs, *query, 1.2) for query in queries])
    expected = KDTree(cloud.T).query(queries)[0]
    assert np.minimum(found, 1.2) == pytest.approx(np.minimum(expected, 1.2), abs=1e-5)


def test_the_collision_cost_falls_from_one_at_contact_to_zero_at_the_extra_margin():
    rho = 0.5 + np.array([0, 0.5, 1, 2]) * ensemble.EXTRA_MARGIN_M
    touching, between, at_margin, far = ensemble.collision_cost(rho, 0.5)
    assert (touching, at_margin, far) == pytest.approx((1, 0, 0))
    assert 0 < between < 1


def test_the_choice_gives_up_a_little_progress_for_room():
    ends = np.array([[5.0, 0, 1], [4.9, 0.6, 1], [1, 3, 1], [6, 0, 1]])
    rho = np.array([0.51, 1.2, 1.2, 0.0])  # the last one collides
    assert ensemble.choose(ends, rho, GOAL.position, 0.5) == 1
    assert ensemble.choose(ends, np.zeros(4), GOAL.position, 0.5) is None


def test_an_infeasible_end_time_is_stretched_until_thrust_allows_it():
    rest, end = Segment.resting(0.0, HERE, 0.0).state, HERE + np.array([4.0, 0, 0])
    limits = Limits(9.0, 5.0, np.hypot(GRAVITY, 4.0), 10.0)
    free_s = best_duration(rest, end, weight_for_speed(4.0, 6.0))
    (stretched_s,) = ensemble.durations(rest, end[None], np.array([6.0]), limits)
    needed_s = np.sqrt(7.513 * 4 / 4.0)
    assert free_s < needed_s - 1
    assert needed_s - 0.02 < stretched_s < needed_s + 0.1


def test_the_hardest_stop_uses_the_thrust_that_there_is_and_no_more(settings):
    limits, state = Limits.of(settings.airframe, 5.0), cruising(5.0, 4.0).state
    stop = states(Segment(0.0, state, *hardest_stop(state, limits), STILL))
    thrust = np.linalg.norm(stop[:, 2] + (0, 0, GRAVITY), axis=1)
    assert 0.95 * limits.most_thrust < thrust.max() < 1.01 * limits.most_thrust
    assert stop[:, 1, 0].min() > -1e-6


@pytest.mark.parametrize("kind", ["paper", "default"])
def test_a_plan_joins_the_segment_in_hand_and_passes_a_trunk(kind, settings, look):
    planner, in_hand = planner_of(kind, settings), cruising(1.5, 1.0)
    planner.observe(pool(look([(2.8, 0.0, 0.2)])[0]), 0.0)
    planner.plan(Segment.resting(-3.0, HERE, 0.0), -3.0, GOAL)  # the speed schedule starts
    plan = planner.plan(in_hand, 0.05, GOAL)
    flown = states(plan.segment)
    assert flown[0] == pytest.approx(in_hand.state_at(0.05))
    assert flown[-1, 0, 0] > 1.5
    assert np.hypot(flown[:, 0, 0] - 2.8, flown[:, 0, 1]).min() > 0.2 + 0.35
    assert np.linalg.norm(flown[:, 1], axis=1).max() < 5.05


@pytest.mark.parametrize("kind", ["paper", "default"])
def test_a_wall_too_near_to_avoid_brings_the_hardest_stop(kind, settings, look):
    planner, in_hand = planner_of(kind, settings), cruising(4.0, 4.0)
    planner.observe(pool(look(blocks=[wall(1.5, -9, 1.5, 9, (0, 9), 0.2)])[0]), 0.0)
    plan = planner.plan(in_hand, 0.0, GOAL)
    assert plan.emergency
    assert plan.segment.end[0] < 2.2


def test_the_default_planner_stays_on_the_take_off_spot_while_the_lens_is_covered(settings, look):
    planner, view = planner_of("default", settings), look()[0]
    view.depth_m[:] = 0
    planner.observe(pool(view), 0.0)
    segment = planner.plan(Segment.resting(0.0, HERE, 0.0), 0.05, GOAL).segment
    assert np.hypot(*segment.end[:2]) + settings.airframe.radius_m < 1.25


def test_only_the_default_planner_remembers_a_trunk_that_has_left_the_view(settings, look):
    trunk, behind_it = [(1.6, 0.0, 0.2)], Aim(np.array([1.0, 0.0, 1.2]) * (0.99, 1, 1))
    nearest_m = {}
    for kind in ("paper", "default"):
        planner = planner_of(kind, settings)
        for yaw in (0.0, 1.5):
            planner.observe(pool(look(trunk, at=(0.1, 0, 1.2), yaw=yaw)[0]), 0.0)
        start = Segment.resting(0.0, np.array([0.1, 0, 1.2]), 1.5)
        ends = [planner.plan(start, time_s, behind_it).segment.end for time_s in (0.0, 3.0)]
        nearest_m[kind] = np.hypot(ends[-1][0] - 1.6, ends[-1][1]) - 0.2
    assert nearest_m["paper"] < 0.42 < nearest_m["default"]
