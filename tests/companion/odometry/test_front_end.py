import dataclasses

import numpy as np
import pytest

from companion.base.frames import Box, CameraFrame, ColourImager, Intrinsics, Mount
from companion.odometry.front_end import FrontEnd
from companion.odometry.imager import CameraMotion, TrackedImage
from companion.odometry.inertial import exp
from companion.odometry.masks import Masks, Vehicles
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


def test_infrared_is_preferred_and_no_track_crosses_over_to_colour(frame_at):
    front_end, in_colour = FrontEnd(80), frame_at(0, 0)
    grey = in_colour.colour[:, :, 1]
    in_infrared = dataclasses.replace(in_colour, colour=0 * in_colour.colour, infrared=grey)
    first = front_end.track_frame(in_infrared, np.eye(3))
    *_, later = [front_end.track_frame(in_colour, np.eye(3)) for _ in range(2)]
    assert min(first.count, later.count) > 30 and set(first.ids) & set(later.ids) <= {0}
    assert front_end.track_frame(dataclasses.replace(in_colour, colour=None), np.eye(3)).count == 0


def test_a_late_rolling_colour_pixel_gives_the_depth_imagers_ray_and_depth():
    rate, velocity, point = np.array([0.5, -1, 1.5]), np.array([3, 1, 0]), np.array([2, 0.7, -0.5])
    mount = Mount(exp(np.array([0.01, 0, 0.01])), np.array([0, 0.015, 0]))
    row = 90.0
    for _ in range(20):
        after_s = 0.01 + 0.03 * ((row + 0.5) / 180 - 0.5)
        local = (point - velocity * after_s - mount.position) @ exp(rate * after_s) @ mount.rotation
        column, row = (160, 90) - 230 * local[1:] / local[0]
    depth_m = np.full((240, 424), 6, np.float32)
    depth_m[163:177, 135:149] = 2  # only around the point
    imager = ColourImager(Intrinsics(230, 230, 160, 90), mount, 0.01)
    colour, lens = np.zeros((180, 320, 3), np.uint8), Intrinsics(200, 200, 212, 120)
    frame = CameraFrame(0, depth_m, lens, colour=colour, colour_imager=imager, readout_s=0.03)
    motion = dataclasses.replace(CameraMotion.steady(rate), velocity_mps=velocity)
    image, pixel, inverse = TrackedImage(frame, motion), np.array([[column, row]]), np.array([0.5])
    ray = image.rays(pixel, inverse)
    assert ray[0] == pytest.approx(point[1:] / 2, abs=1e-4)
    assert image.pixels(ray, inverse) == pytest.approx(pixel, abs=0.05)
    assert image.planes(pixel, np.zeros(1))[0, 0] == pytest.approx(0.5)


def test_features_are_trusted_less_in_a_turn(frame_at):
    def sigma_px(degrees_per_s):
        front_end, motion = FrontEnd(80), CameraMotion.steady(np.radians([0, 0, degrees_per_s]))
        *_, last = [front_end.track_frame(frame_at(0, 0), np.eye(3), (), motion) for _ in range(2)]
        return 0.4 * np.median(last.spreads[last.ids > 0, 0]) ** 0.5

    assert sigma_px(0) < 0.2 and 0.55 < sigma_px(60) < 0.75


def test_a_false_near_return_on_a_feature_is_not_taken_for_its_depth(frame_at):
    front_end, frame = FrontEnd(80), frame_at(0, 0)
    spoilt = dataclasses.replace(frame, depth_m=np.full_like(frame.depth_m, 0.6))
    before, during, after = (track(front_end, one) for one in (frame, spoilt, frame))
    kept = (before.ids == after.ids) & (before.seen[:, 2] > 0) & (before.ids > 0)
    assert kept.sum() > 30 and not during.seen[kept, 2].any()
    assert after.seen[kept, 2] == pytest.approx(before.seen[kept, 2], abs=0.002)
