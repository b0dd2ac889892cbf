import numpy as np
import pytest

from companion.base.frames import Box, Sighting
from companion.mapping.voxel_map import VoxelMap
from companion.perception.pooling import pool
from companion.perception.target import locate
from companion.planning.keep_out import depth_inside
from companion.planning.movers import Movers
from companion.tracking.tracker import Tracker
from tools.sim.solids import Solids

FRAME_S = 1 / 15
VEHICLE = Solids(blocks=np.array([[3.0, 0.0, 0.3, 0.225, 0.0, 0.0, 0.5]]))


def run(tracker, places_at, start_s, end_s):
    rng = np.random.default_rng(0)
    for time_s in np.arange(start_s, end_s, FRAME_S):
        seen = [np.array([*place, 0.25]) + rng.normal(0, 0.02, 3) for place in places_at(time_s)]
        tracker.update(time_s, [Sighting(place, 0.05) for place in seen])
    return tracker.target


def test_position_velocity_and_acceleration_are_learnt():
    errors, tracker, rng = [], Tracker(), np.random.default_rng(0)
    for t in np.arange(0, 6, FRAME_S):
        truth = np.array([[3 + 0.25 * t**2, 0.5 * t, 0.25], [0.5 * t, 0.5, 0], [0.5, 0, 0]])
        tracker.update(t, [Sighting(truth[0] + rng.normal(0, 0.02, 3), 0.05)])
        errors += [tracker.target.state - truth] if t > 2 else []
    assert (np.abs(np.mean(errors, axis=0)).max(axis=1) < (0.01, 0.03, 0.1)).all()
    assert (np.std(errors, axis=0).max(axis=1) < (0.02, 0.12, 0.45)).all()


def test_false_boxes_start_no_target_and_do_not_move_one():
    tracker, rng = Tracker(), np.random.default_rng(1)
    assert run(tracker, lambda t: [rng.uniform(-6, 6, 2)], 0, 5) is None
    run(tracker, lambda t: [(3, 0)], 5, 7)
    assert run(tracker, lambda t: [(3.9, 0.5)], 7, 7.1).state[0, :2] == pytest.approx(
        (3, 0), abs=0.05
    )


@pytest.mark.parametrize("unseen_s", [0.15, 0.3, 0.45])
@pytest.mark.parametrize("aside_m", [0.9, 1.5])
def test_one_false_box_does_not_steer_a_vehicle_that_has_just_gone_from_view(unseen_s, aside_m):
    tracker = Tracker()
    last = run(tracker, lambda t: [(3 + t, 0)], 0, 2)
    time_s = last.seen_s + unseen_s
    tracker.update(time_s, [Sighting(np.array([3 + time_s, aside_m, 0.25]), 0.04)])
    assert tracker.target is last


def test_it_keeps_to_its_vehicle_when_another_crosses_in_front_and_hides_it():
    def places(t):
        other = [(2 + 0.3 * t, 1.2 * (t - 4))] if t > 2 else []
        return other if abs(t - 4) < 0.5 else [(3 + 0.3 * t, 0), *other]

    tracker = Tracker()
    assert run(tracker, places, 0, 6).state[0, :2] == pytest.approx((4.8, 0), abs=0.15)
    assert len(tracker.bystanders(6.0)) == 1


def test_a_hidden_vehicle_does_not_take_over_the_box_of_the_one_that_hides_it():
    tracker = Tracker()
    run(tracker, lambda t: [(3.6, 0), (3.0, 0)][: 1 + (t > 0.5)], 0, 2)
    hidden = tracker.target
    for time_s in 2 + np.arange(7) * FRAME_S:
        swerve = 0.4 * (time_s > 2.35)
        tracker.update(time_s, [Sighting(np.array([3.0 + swerve / 2, swerve, 0.25]), 0.02)])
    assert tracker.target is hidden


def test_a_hidden_vehicle_is_taken_up_again_and_a_parked_one_is_not_mistaken_for_it():
    def places(t):
        return ([] if 3 < t < 6 else [(3 + t, 0)]) + ([(7, 2)] if t > 1 else [])

    tracker = Tracker()
    assert run(tracker, places, 0, 5.9).seen_s <= 3
    assert run(tracker, places, 6.05, 7).state[0, :2] == pytest.approx((10, 0), abs=0.15)


@pytest.mark.parametrize(("lost_s", "back_s"), [(3.0, 4.2), (3.0, 8.0)])
def test_a_stranger_that_appears_first_gives_way_to_the_vehicle_that_was_lost(lost_s, back_s):
    def places(t):
        stranger = [(2 + back_s, 1.2 * (t - back_s) + 1.5)] if t > back_s - 0.5 else []
        return ([] if lost_s < t < back_s else [(3 + t, 0)]) + stranger

    track = run(Tracker(), places, 0, back_s + 2)
    assert track.state[0, :2] == pytest.approx((3 + track.seen_s, 0), abs=0.15)


@pytest.mark.parametrize(("hidden_s", "in_doubt"), [(0.0, False), (3.0, True)])
def test_a_bystander_may_be_the_target_only_if_it_came_while_that_was_lost(hidden_s, in_doubt):
    def places(t):
        return ([] if 3 < t < 3 + hidden_s else [(3 + t, 0)]) + ([(8, 2)] if t > 5.5 else [])

    tracker = Tracker()
    run(tracker, places, 0, 8)
    (other,) = tracker.bystanders(8.0)
    assert tracker.may_be_the_target(other) is in_doubt


@pytest.mark.parametrize(
    ("together_s", "apart_m", "same"), [(0.1, 0.6, True), (1.0, 0.6, False), (0.1, 1.5, False)]
)
def test_a_box_that_a_trunk_splits_for_a_moment_is_still_one_vehicle(together_s, apart_m, same):
    def places(t):
        near_end = [(3 + 0.7 * t, 0)] if t < 3 + together_s else []
        return near_end + ([(3 + 0.7 * t, apart_m)] if t > 3 else [])

    assert bool(run(Tracker(), places, 0, 7).seen_s > 6.9) is same


def test_a_target_that_is_seen_again_after_a_few_frames_ends_the_claims_to_it():
    def places(t):
        other = [(3.6, 1.2 + 3 * (t - 3))] if t > 3 else []
        return ([] if 3 < t < 3.3 else [(3.0, 0)]) + other

    tracker = Tracker()
    assert run(tracker, places, 0, 4).seen_s > 3.9
    assert tracker.target.id == 1
    assert not any(map(tracker.may_be_the_target, tracker.bystanders(4.0)))


def test_a_vehicle_found_again_off_its_course_is_not_given_up_for_a_later_stranger():
    def places(t):
        own = [(3 + t, 0)] if t < 3 else [(7, 4 + 0.8 * (t - 6))] if t > 6 else []
        return own + ([(5 + t / 2, 0)] if t > 9 else [])

    assert run(Tracker(), places, 0, 11).state[0, :2] == pytest.approx((7, 8), abs=0.2)


def test_a_lost_bystander_explains_only_one_of_two_vehicles_that_come_back():
    def places(t):
        if t < 3:
            return [(3 + t, 0)] + ([(3 + t, 0.8)] if t > 1 else [])
        return [(3 + t, 0.8), (3 + t, 1.6)] if t > 4.5 else []

    assert run(Tracker(), places, 0, 6).seen_s > 5.9


def test_a_vehicle_that_turns_up_where_nothing_else_does_is_taken_in_the_end():
    def places(t):
        return [(3 + t, 0)] if t < 3 else [] if t < 4 else [(6, t - 1)]

    tracker = Tracker()
    assert run(tracker, places, 0, 4.6).seen_s < 3
    assert run(tracker, places, 4.6, 16).seen_s > 15.9


@pytest.mark.parametrize("trunks", [[], [(1.5, 0.05, 0.07)]])
def test_the_vehicle_is_placed_by_its_box_even_behind_a_trunk(trunks, look):
    view, (box,) = look(trunks, moving=VEHICLE, at=(0, 0, 0.7))
    found = locate(view, box, 0.28, ground_z=0.0).position
    assert found[0] == pytest.approx(3.0, abs=0.1)
    assert found[1:] == pytest.approx((0, 0.25), abs=0.2)


def test_a_vehicle_that_a_trunk_hides_in_part_is_placed_with_less_certainty(look):
    def sigma_m(trunks):
        view, (box,) = look(trunks, moving=VEHICLE, at=(0, 0, 0.7))
        return locate(view, box, 0.28, ground_z=0.0).sigma_m

    assert sigma_m([(1.5, 0.15, 0.1)]) > 2 * sigma_m([])
    assert sigma_m([(4.0, 0.3, 0.1), (1.5, 0.6, 0.1)]) == pytest.approx(sigma_m([]), rel=0.1)


@pytest.mark.parametrize(
    "box", [Box(74, 40, 86, 60), Box(20, 65, 40, 85), Box(20, 0, 40, 20), Box(170, 5, 190, 9)]
)
def test_a_box_on_a_trunk_the_ground_the_sky_or_nothing_gives_no_sighting(box, look):
    assert locate(look([(3.0, 0.0, 0.2)], at=(0, 0, 0.7))[0], box, 0.28, 0.0) is None


def test_a_walker_is_found_with_its_velocity_and_trunks_are_not_taken_for_walkers(look):
    movers, voxels = Movers(0.5), VoxelMap(np.zeros(3), 1.2, 5.0)
    trunks = [(4.0, 1.5, 0.2), (5.5, 2.2, 0.15), (6.0, -2.5, 0.2)]
    for time_s in np.arange(0, 0.8, FRAME_S):
        walker = Solids(np.array([[4.5, -1.2 + 1.3 * time_s, 0.25, 1.75]]))
        depth = pool(look(trunks, moving=walker, at=(2 * time_s, 0, 1.2), time_s=time_s)[0])
        points = depth.points(5.0)
        movers.update(depth, points, voxels)
        voxels.update(depth, points, 0.0)
    if_it_turns, disc = discs = movers.keep_out(time_s, 0.0)
    assert disc[:4] == pytest.approx((4.5, -1.2 + 1.3 * time_s, 0, 1.3), abs=0.25)
    behind = (4.5, if_it_turns[1] - 1.2, 1.2, 0.8)
    assert 0 < depth_inside(discs, *behind) < depth_inside(discs, 4.5, disc[1] + 1.0, 1.2, 0.8)


def test_a_walker_met_at_speed_is_predicted_within_five_frames_though_its_head_is_out_of_view(look):
    movers, voxels = Movers(0.5), VoxelMap(np.zeros(3), 0.7, 5.0)
    for time_s in np.arange(5) * FRAME_S:
        walker = Solids(np.array([[5.0, 0.3 - 1.0 * time_s, 0.25, 3.0]]))
        depth = pool(look([], moving=walker, at=(4.5 * time_s, 0, 0.7), time_s=time_s)[0])
        movers.update(depth, depth.points(5.0), voxels)
    disc = movers.keep_out(time_s, 0.0)[-1]
    assert disc[2:4] == pytest.approx((0, -1), abs=0.35)
