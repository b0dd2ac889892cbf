"""The simulated camera's flaws, measured in the same way as those of the recordings."""

import math

import cv2
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from tools.sim.d435 import depth_lens
from tools.sim.foliage import cast_leaves
from tools.sim.raycast import LEAVES, cast
from tools.sim.scenario import load_scenario
from tools.sim.solids import Solids
from tools.sim.stage import Stage

LEVEL = np.eye(4)[0]
D415_FRAMES = ("example02", "example04", "example05", "sample1")


def staged(*changes, seed=0, scenario="hover"):
    return Stage(load_scenario(scenario, ["sim.sensors=real", "sim.glare_deg=0", *changes]), seed)


def depths(stage, count, shape=(480, 848), height_m=0.52, step_m=0.0):
    camera = stage.depth_camera(shape)
    places = [np.array([step_m * index, 0, height_m]) for index in range(count)]
    return [camera.shoot(0, at, LEVEL, stage.still, Solids()).frame.depth_m for at in places]


def islands(depth_m, fx):
    """The columns, as shares of the width, and depths of the pixels in small, near patches."""
    inverse = np.divide(1, depth_m, np.zeros_like(depth_m), where=depth_m > 0)
    steps = ndimage.maximum_filter(inverse, 3) - inverse > 0.02 + 0.05 * inverse
    labels = ndimage.label((depth_m > 0) & ~steps, np.ones((3, 3)))[0]
    small = (np.bincount(labels.ravel()) < 1.2e-3 * fx**2)[labels] & (labels > 0)
    large = ~small & (labels > 0)
    nearest_large = ndimage.maximum_filter(inverse * large, round(0.03 * fx))
    false = small & (depth_m < 5) & (inverse > 1.25 * nearest_large)
    return np.nonzero(false)[1] / depth_m.shape[1], depth_m[false]


def ground_noise_m(depth_m, low_m, high_m):
    """The robust scatter of the depth about a line fitted along each row, mid-image."""
    errors = []
    for row in depth_m[:, 2 * depth_m.shape[1] // 5 : -2 * depth_m.shape[1] // 5]:
        at = np.flatnonzero(row)
        if len(at) > 0.8 * len(row) and low_m < np.median(row[at]) < high_m:
            errors.extend(row[at] - np.polyval(np.polyfit(at, row[at], 1), at))
    return 1.48 * np.median(np.abs(errors))


def holes_that_stay(frames):
    """The share of the holes in the image's lower middle that are still holes two frames later."""
    holes = np.array(frames)[:, -len(frames[0]) // 3 :, frames[0].shape[1] // 4 :] == 0
    holes = holes[:, :, : frames[0].shape[1] // 2]
    return (holes[:-2] & holes[2:]).sum() / holes[:-2].sum()


@pytest.fixture(scope="module")
def simulated():
    return depths(staged(), 16)


@pytest.fixture
def read(real_data):
    return lambda path: cv2.imread(str(path), cv2.IMREAD_UNCHANGED).astype(np.float32) / 1000


@pytest.fixture
def d415(real_data, read):
    return [read(real_data(f"recordings/d415_outdoor/depth/{name}.png")) for name in D415_FRAMES]


def test_false_islands_are_as_many_as_near_and_as_far_aside_as_the_recordings(simulated, d415):
    figures = []
    for frames, fx in ((d415, 925), (simulated, depth_lens((480, 848)).fx)):
        columns, depths_m = np.hstack([islands(frame, fx) for frame in frames])
        sr_a_frame = len(columns) / len(frames) / fx**2
        figures.append((sr_a_frame, np.mean(np.abs(columns - 0.5) > 0.375), depths_m.min()))
    (real_sr, real_aside, real_m), (sr, aside, nearest_m) = figures
    assert real_sr <= sr < 2.5 * real_sr
    assert aside == pytest.approx(real_aside, abs=0.1)
    assert nearest_m == pytest.approx(real_m, abs=0.08)


@pytest.mark.parametrize("span_m", [(2, 3), (4, 5)])
def test_the_ground_is_as_noisy_as_the_recordings(simulated, d415, span_m):
    # The median, since cones stand at this range in one frame.
    real_m = np.median([ground_noise_m(frame, *span_m) for frame in d415[:3]])
    noise_m = np.mean([ground_noise_m(frame, *span_m) for frame in simulated])
    assert real_m <= noise_m < 3 * real_m


def test_the_sides_of_the_image_have_as_many_holes_as_the_recordings(simulated, d415):
    def share(frames):
        lower = np.array(frames)[:, -len(frames[0]) // 3 :] == 0
        edge = lower.shape[2] // 20
        return (lower[..., :edge].mean() + lower[..., -edge:].mean()) / 2

    assert share(simulated) == pytest.approx(share(d415), abs=0.1)


def test_holes_stay_about_as_long_as_the_recordings(simulated, real_data, read):
    folder = real_data("recordings/d4xx_lab_floor/depth")
    real = holes_that_stay([read(path) for path in sorted(folder.iterdir())])
    assert real <= holes_that_stay(simulated) < 0.6


def test_holes_stay_with_the_surface_as_the_camera_moves():
    stage = staged("world.walls=[[3, -9, 3, 9, 0, 9]]", "sim.reach_m=6")
    camera, shift_px = stage.depth_camera((240, 424)), 20
    aside_m = shift_px * (2.9 - stage.scenario.mount.position[0]) / depth_lens((240, 424)).fx
    first, second = (
        camera.shoot(0, np.array([0, y, 3.0]), LEVEL, stage.still, Solids()).frame.depth_m == 0
        for y in (0, aside_m)
    )

    def likeness(shift):
        return np.corrcoef(first[:, 100:300].ravel(), second[:, 100 + shift : 300 + shift].ravel())[
            0, 1
        ]

    assert likeness(shift_px) > likeness(0) + 0.2


def test_the_reach_falls_with_the_light_and_on_a_plain_wall():
    def share_seen(*changes):
        return (depths(staged(*changes), 1, (120, 212), 1.2)[0][50:58, 103:109] > 0).mean()

    trunk, wall = "world.trees=[[6.3, 0, 0.8]]", "world.walls=[[6, -3, 6, 3, 0, 4]]"
    assert share_seen(trunk, "sim.reach_m=10") > 0.8 > 0.2 > share_seen(trunk, "sim.reach_m=4.5")
    assert share_seen(wall, "sim.reach_m=8") < 0.2


def test_the_mount_and_the_depth_scale_are_wrong_by_up_to_2_degrees_and_2_percent():
    truths = [staged(seed=seed).miscalibration for seed in range(40)]
    turns_deg = [
        math.degrees(Rotation.from_matrix(one.mount.rotation).magnitude()) for one in truths
    ]
    assert (
        1.9 < max(turns_deg) <= 2
        and 0.018 < max(abs(one.depth_scale - 1) for one in truths) <= 0.02
    )
    clean = staged("sim.sensors=clean").miscalibration
    assert clean.depth_scale == 1 and (clean.mount.rotation == np.eye(3)).all()


def test_a_bush_shows_through_its_gaps_and_is_solid_to_the_aircraft():
    bush, none = Solids(leaves=np.array([[3.0, 0, 0.7, 0.6]])), Solids()
    view = (depth_lens((120, 212)).as_tuple(), np.array([0, 0, 0.7]), np.eye(3))
    true_m, owners = cast((120, 212), *view, none.posts, none.blocks, 10.0)
    cast_leaves(true_m, owners, *view, bush.leaves, 10.0)
    disc_px = math.pi * (view[0][0] * math.tan(math.asin(0.2))) ** 2
    assert 0.7 < (owners == LEAVES).sum() / disc_px < 0.99
    assert true_m[owners == LEAVES].min() == pytest.approx(2.4, abs=0.03)
    assert bush.clearance_m(np.array([2.0, 0, 0.7]), 0.3, 0.1) == pytest.approx(0.1)


def test_a_turn_skews_the_colour_image_but_not_the_infrared():
    stage = staged("world.trees=[[3, 0, 0.3]]", "sim.perception=camera", "sim.props=0")

    def lean_px(rate):
        stage.camera_rng = np.random.default_rng(0)
        frame = stage.rendered_camera().shoot(0, np.array([0, 0, 9.0]), LEVEL, rate, Solids()).frame
        for image in (frame.colour.mean(axis=2), frame.infrared.astype(float)):
            trunk = np.abs(image[(10, 100),] - np.median(image[10])) > 20
            yield np.diff([np.mean(np.flatnonzero(row)[[0, -1]]) for row in trunk])[0]

    colour_px, infrared_px = np.subtract(*(list(lean_px(np.array([0, 0, z]))) for z in (2.0, 0.0)))
    assert colour_px == pytest.approx(231 * 2.0 * 0.015, abs=1.5) and abs(infrared_px) < 1.5
