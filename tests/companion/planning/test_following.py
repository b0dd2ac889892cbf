import numpy as np
import pytest

from companion.link.messages import Pulses
from companion.planning.following import Following
from companion.planning.segment import Segment
from companion.planning.stand_off import Motion, at_worst, braking_needed
from companion.radiation.exposures import Exposures
from companion.settings.planning import FollowSettings
from companion.tracking.track import Track

HOVER = Segment.resting(0.0, np.array([0.0, 0.0, 0.7]), 0.0)


def aim(speed, unseen_s=0.0):
    state = np.array([[3.0, 0, 0.25], [speed, 0, 0], [0, 0, 0]])
    track = Track(1, 0.0, 0.0, 20, state, np.eye(3) * 1e-3, state[1])
    return Following(FollowSettings()).aim(track, HOVER, unseen_s, farther_m=0.0)


@pytest.mark.parametrize("speed", [0.0, 0.7, 1.4, 2.0, 3.0])
def test_the_place_of_rest_is_outside_the_stand_off_even_if_the_vehicle_brakes_now(speed):
    stops_at = 3.0 + speed**2 / (2 * FollowSettings().vehicle_braking_mps2)
    assert stops_at - aim(speed).position[0] > 2.0


def test_it_holds_little_more_than_the_stand_off_from_a_vehicle_at_rest():
    assert 3.0 - aim(0.0).position[0] < 2.5


def test_it_backs_away_from_a_vehicle_that_reverses():
    assert aim(-1.5).position[0] < 0
    assert aim(-1.5).pace.wanted < -1


def test_it_gives_way_early_to_an_oncoming_vehicle_and_hangs_back_from_a_fast_one():
    held_m = {speed: aim(speed).vehicle.hold_m for speed in (-0.6, 0.6, 1.5, 2.0)}
    assert held_m[-0.6] - held_m[0.6] == pytest.approx(1.0, abs=0.05)
    assert held_m[2.0] - held_m[1.5] == pytest.approx(0.5, abs=0.01)


def hold_after(following, time_s, speed):
    state = np.array([[3.0, 0, 0.25], [speed, 0, 0], [0, 0, 0]])
    track = Track(1, 0.0, time_s, 30, state, np.eye(3) * 1e-3, state[1])
    return following.aim(track, HOVER, time_s, farther_m=0.0).vehicle.hold_m


def test_room_given_to_a_vehicle_that_shunts_is_taken_back_slowly():
    following = Following(FollowSettings())
    hold_after(following, 0.0, 2.2)
    before_m = hold_after(following, 1.0, 0.5)
    hold_after(following, 2.0, -1.0)
    assert hold_after(following, 4.0, 0.5) - before_m == pytest.approx(0.7)
    assert hold_after(following, 9.0, 0.5) == pytest.approx(before_m)


@pytest.mark.parametrize(("fastest", "lasting_m"), [(1.5, 0.0), (2.0, 0.38)])
def test_one_hairpin_is_forgotten_unless_the_vehicle_is_also_fast(fastest, lasting_m):
    following = Following(FollowSettings())
    usual_m = hold_after(following, 0.0, 0.5)
    hold_after(following, 1.0, fastest)
    hold_after(following, 2.0, -1.1)
    assert hold_after(following, 12.0, 0.5) - usual_m == pytest.approx(0.38)
    assert hold_after(following, 80.0, 0.5) - usual_m == pytest.approx(lasting_m, abs=1e-9)


def test_only_the_search_for_a_lost_vehicle_is_held_to_a_lower_speed():
    assert aim(2.0, unseen_s=4.0).most_mps == 3.0
    assert aim(2.0).most_mps > 7


@pytest.mark.parametrize(
    ("speed", "theirs", "braking", "gap_m"),
    [(2, 2, 1.5, 0.5), (2, 1, 2, 0.4), (1.5, 0, 0, 0.6), (0, -1, 0, 0.3), (1, 0.5, 2, 1.5)],
)
def test_the_braking_needed_uses_up_the_gap_and_no_more(speed, theirs, braking, gap_m):
    needed = braking_needed(Motion(0, speed, 0), Motion(2 + gap_m, theirs, -braking), 2.0, 1.0)
    t = np.arange(0, 10, 1e-3)
    own = speed - needed * np.maximum(t - 0.12, 0)
    gaps_m = gap_m + np.cumsum(np.maximum(theirs - braking * t, -1) - own) * 1e-3
    assert gaps_m.min() == pytest.approx(0, abs=0.01)


def test_an_unseen_vehicle_may_have_braked_and_be_backing_up():
    assert at_worst(Motion(3, 1, 0), 0.5, 2.0, 1.0) == pytest.approx((3.25, 0, -2))
    assert at_worst(Motion(3, 1, 0), 3.0, 2.0, 1.0) == pytest.approx((1, -1, 0))
    assert aim(1.0, unseen_s=2.0).pace.wanted < 0


def test_a_lost_vehicle_is_sought_where_it_should_be_and_then_all_round():
    assert aim(1.0, unseen_s=4.0).watch[0] == pytest.approx(7.5)
    assert aim(1.0, unseen_s=4.0).search == 0
    assert aim(1.0, unseen_s=13.0).search != 0


def test_pulses_are_weighted_by_a_range_from_before_them_and_never_by_a_stale_one():
    exposures = Exposures()
    exposures.note_range(0.95, 3.0)
    exposures.note_range(1.02, 2.0)
    assert exposures.of(Pulses(1.0, 1.1, (1.05,))).range_m == 3.0
    assert exposures.of(Pulses(1.1, 4.0, ())).range_m is None
