import numpy as np
import pytest

from companion.odometry.front_end import FrontEnd
from companion.odometry.inertial import exp
from companion.odometry.masks import Masks, Vehicles
from companion.perception.camera import Box, Intrinsics
from tools.sim.rendering.camera import RenderedCamera
from tools.sim.solids import Solids

LEVEL = np.array([1.0, 0, 0, 0])


@pytest.fixture
def frame_at(settings):
    trees = Solids(np.array([[4, 1, 0.2, 12], [6, -1.5, 0.15, 12.0]]))
    camera = RenderedCamera(settings, (180, 320), trees, np.random.default_rng(1))
    return lambda time_s, x: (
        camera.shoot(time_s, np.array([x, 0, 0.8]), LEVEL, np.zeros(3), Solids()).frame
    )


def track(front_end, frame, moving=()):
    return front_end.track(frame.colour, frame.depth_m, frame.intrinsics, np.eye(3), moving)


def test_tracks_stay_on_their_points_through_motion_and_changing_light(frame_at):
    front_end = FrontEnd(80)
    first, *_, last = [track(front_end, frame_at(0.1 * i, 0.03 * i)) for i in range(15)]
    kept = (first.ids == last.ids) & (first.ids > 0) & (first.seen[:, 2] > 0)
    expected = first.seen[kept] / (1 - 0.42 * first.seen[kept, 2:])
    assert kept.sum() > 20
    assert np.median(np.hypot(*(expected - last.seen[kept])[:, :2].T)) < 0.3 * first.pixel
    assert np.median(np.abs(expected - last.seen[kept])[:, 2]) < 0.004


def test_a_jump_that_the_gyro_did_not_foretell_is_followed_too(frame_at):
    front_end, frame = FrontEnd(80), frame_at(0, 0)
    first = track(front_end, frame)
    frame.colour[:], frame.depth_m[:] = np.roll(frame.colour, 9, 1), np.roll(frame.depth_m, 9, 1)
    last = track(front_end, frame)
    kept = (first.ids == last.ids) & (first.ids > 0)
    assert kept.sum() > 0.8 * first.count
    assert (first.seen - last.seen)[kept, 0] / first.pixel == pytest.approx(9, abs=0.2)


def test_each_feature_says_how_far_it_errs_and_which_way(frame_at):
    front_end = FrontEnd(80)
    _, *later = [track(front_end, frame_at(0, 0)) for _ in range(30)]
    kept = (later[0].ids == later[-1].ids) & (later[0].ids > 0)
    measured = np.std([one.seen[kept, :2] for one in later], axis=0) / later[0].pixel
    said = 0.4 * np.mean([one.spreads[kept][:, (0, 2)] for one in later], axis=0) ** 0.5
    assert np.corrcoef(measured.ravel(), said.ravel())[0, 1] > 0.8
    assert 0.3 < np.median(measured / said) < 1


def test_no_feature_is_kept_or_found_on_a_vehicle(frame_at):
    front_end, frame, box = FrontEnd(80), frame_at(0, 0), Box(100, 110, 200, 160)

    def inside(features):
        lens, (left, up, _) = frame.intrinsics, features.seen[features.ids > 0].T
        x, y = lens.cx - left * lens.fx, lens.cy - up * lens.fy
        return ((box.left < x) & (x < box.right) & (box.top < y) & (y < box.bottom)).sum()

    assert inside(track(front_end, frame)) > 5
    assert [inside(track(front_end, frame, [box])) for _ in range(3)] == [0, 0, 0]


def test_a_box_is_carried_through_the_turn_since_its_frame_and_then_forgotten():
    masks, lens = Masks(), Intrinsics(200, 200, 160, 90)
    seen, to_the_left = Vehicles(1, (Box(150, 80, 170, 100),)), exp(np.array([0, 0, -0.05]))
    carried = [masks.boxes(time_s, to_the_left, lens, seen) for time_s in range(1, 30)]
    assert [carried[0][0].left, carried[2][0].left] == pytest.approx([150, 170], abs=0.1)
    assert carried[-1] == []


def test_the_noise_of_a_covered_lens_gives_no_features(frame_at):
    frame = frame_at(0, 0)
    frame.colour[:] = np.random.default_rng(0).integers(0, 6, frame.colour.shape)
    assert track(FrontEnd(80), frame).count == 0
