"""The map and the planner on recorded RealSense frames, and on the faults that such frames have."""

import math

import cv2
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree

from companion.base.frames import Intrinsics, View
from companion.base.rotations import matrix
from companion.flight.navigator import Navigator
from companion.mapping.visibility import BLINDED, SHORT_SIGHTED
from companion.planning.segment import Segment
from tools.sim.scenario import load_scenario
from tools.sim.solids import Solids
from tools.sim.stage import Stage

LENS = Intrinsics(925.0, 925.0, 639.5, 359.5)
FRAME_S = 1 / 15
# Planes fitted to the ground of each frame: its normal in the camera's axes, and the height.
FRAMES = {
    "example02": ((-0.098, 0.022, 0.995), 0.52),
    "example04": ((-0.240, 0.009, 0.971), 0.50),
    "example05": ((-0.104, -0.020, 0.994), 0.52),
    "sample1": ((-0.112, -0.012, 0.994), 0.52),
}
RAYS = np.stack(
    np.broadcast_arrays(
        1.0, (LENS.cx - np.arange(1280)) / LENS.fx, (LENS.cy - np.arange(720))[:, None] / LENS.fy
    ),
    axis=-1,
)


@pytest.fixture
def recorded(real_data):
    """A frame's depth, scaled to a camera height, and the camera's tilt."""

    def load(name, height_m=1.2):
        (normal, true_m), path = FRAMES[name], f"recordings/d415_outdoor/depth/{name}.png"
        up = np.array(normal) / np.linalg.norm(normal)
        left = np.cross(up, (1, 0, 0)) / np.linalg.norm(np.cross(up, (1, 0, 0)))
        depth_m = cv2.imread(str(real_data(path)), cv2.IMREAD_UNCHANGED) / 1000 * height_m / true_m
        return depth_m.astype(np.float32), np.array([np.cross(left, up), left, up])

    return load


def start(*changes):
    settings = load_scenario("forest", ["world.density=0", *changes])
    navigator = Navigator(settings, np.array([0, 0, settings.airframe.half_height_m]), np.eye(4)[0])
    return settings, navigator, Segment.resting(0.0, np.array([0, 0, 1.2]), 0.0)


def fly(navigator, in_hand, see, seconds):
    """Yields the time, the position and the newest segment, with perfect tracking."""
    for time_s in np.arange(0, seconds, FRAME_S).tolist():
        position, yaw = in_hand.state_at(time_s)[0], in_hand.yaw_at(time_s)[0]
        if view := see(time_s, position, np.array([math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)])):
            navigator.observe(view, ())
        in_hand = navigator.plan(in_hand, time_s + FRAME_S).segment
        yield time_s, position, in_hand


def time_for_3_m(depth_m, tilt):
    """The same image moves along with the aircraft, and so do all its false returns."""

    def see(time_s, position, attitude):
        return View(
            time_s, depth_m, LENS, position * (1, 1, 0) + (0, 0, 1.2), matrix(attitude) @ tilt
        )

    _, navigator, in_hand = start()
    return next(t for t, position, _ in fly(navigator, in_hand, see, 8) if position[0] >= 3)


@pytest.mark.parametrize("name", FRAMES)
def test_a_real_frame_held_still_gives_a_plan_of_a_metre_or_more(recorded, name):
    (depth_m, tilt), (_, navigator, at_rest) = recorded(name), start()
    for time_s in np.arange(30) * FRAME_S:
        navigator.observe(View(time_s, depth_m, LENS, at_rest.end, tilt), ())
        advance_m = navigator.plan(at_rest, time_s).segment.end[0]
        assert advance_m >= 1.0


@pytest.mark.parametrize("name", FRAMES)
def test_real_depth_covers_three_metres_nearly_as_quickly_as_perfect_depth(recorded, name):
    depth_m, tilt = recorded(name)
    down = np.minimum(RAYS @ tilt[2], -1e-3)
    perfect_s = time_for_3_m((-1.2 / down).astype(np.float32), tilt)
    real_s = time_for_3_m(depth_m, tilt)
    assert real_s <= 1.25 * perfect_s


@pytest.mark.parametrize(
    ("name", "height_m", "pixel"),
    [
        ("example02", 1.2, (430, 512)),  # the three cones
        ("example02", 1.2, (420, 722)),
        ("example02", 1.2, (410, 950)),
        ("example04", 0.55, (110, 780)),  # the car
        ("sample1", 1.2, (250, 1050)),  # the corridor's walls
        ("sample1", 1.2, (250, 180)),
    ],
)
def test_no_plan_passes_through_a_real_thing_that_hides_the_goal(recorded, name, height_m, pixel):
    depth_m, tilt = recorded(name, height_m)
    camera = np.array([0, 0, height_m])
    points = camera + (RAYS * depth_m[..., None]) @ tilt.T
    near = points[pixel[0] - 25 : pixel[0] + 25, pixel[1] - 8 : pixel[1] + 8].reshape(-1, 3)
    thing = np.median(near[near[:, 0] > 0], axis=0)
    broad = ndimage.minimum_filter(depth_m, 13) > 0.9 * ndimage.maximum_filter(depth_m, 13)
    solid = KDTree(points[broad & (points[..., 2] > 0.25) & (depth_m < 9)][::5])
    ahead = thing[:2] / math.hypot(*thing[:2])
    before, goal = (np.append(thing[:2] + ahead * along_m, 0.55) for along_m in (-1.5, 1.5))
    low = ["planner.min_height_m=0.5", "planner.max_height_m=1.3", "planner.range_m=8"]
    settings, navigator, _ = start(f"mission.goal={goal.tolist()}", *low)
    body = np.array([settings.airframe.radius_m] * 2 + [settings.airframe.half_height_m])

    def touches(place):
        gaps = np.abs(solid.data[solid.query_ball_point(place, 0.5)] - place) / body
        return ((np.hypot(*gaps[:, :2].T) < 1) & (gaps[:, 2] < 1)).any()

    def see(time_s, *_):
        return View(time_s, depth_m, LENS, camera, tilt)

    assert any(map(touches, np.linspace(before, goal, 30)))
    for _, _, plan in fly(navigator, Segment.resting(0.0, before, 0.0), see, 3):
        times_s = plan.start_s + np.linspace(0, plan.duration_s, 20)
        assert not any(touches(plan.state_at(time_s)[0]) for time_s in times_s)
    assert math.dist(plan.end, before) > 0.3  # it did try


def fly_spoiled(spoil, seconds, *changes):
    """Where an open flight gets to, how far it strays, and what it warns of."""
    settings, navigator, in_hand = start("sim.sensors=real", *changes)
    camera, warnings = Stage(settings, 1).depth_camera(), set()

    def see(time_s, position, attitude):
        frame, body = (
            camera.shoot(time_s, position, attitude, Solids(), Solids()).frame,
            matrix(attitude),
        )
        spoil(frame.depth_m, body)
        warnings.add(navigator.warning)
        origin = position + body @ settings.mount.position
        return View(time_s, frame.depth_m, frame.intrinsics, origin, body, frame.infrared)

    path = np.array([position for _, position, _ in fly(navigator, in_hand, see, seconds)])
    flown_m = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    return path[-1, 0], flown_m / path[-1, 0], warnings - {""}


def test_a_hole_that_stays_put_in_the_image_does_not_hold_the_aircraft_back():
    def spoil(depth_m, _):
        depth_m[66:72, 103:109] = depth_m[114:, 100:112] = 0

    reached_m, detour, warnings = fly_spoiled(spoil, 4)
    assert reached_m > 10 and detour < 1.02 and not warnings


def test_a_short_reach_slows_the_aircraft_and_is_named():
    def spoil(depth_m, _):
        depth_m[depth_m > 4.5] = 0

    reached_m, detour, warnings = fly_spoiled(spoil, 5)
    assert reached_m > 10 and detour < 1.05 and warnings == {SHORT_SIGHTED}


@pytest.mark.parametrize("half", [np.s_[:106], np.s_[106:]])
def test_with_half_of_the_image_blank_it_turns_to_see_its_way_and_says_so(half):
    def spoil(depth_m, _):
        depth_m[:, half] = 0

    reached_m, detour, warnings = fly_spoiled(spoil, 6)
    assert reached_m > 12 and detour < 1.15 and warnings == {BLINDED}


@pytest.mark.parametrize("sun", [("[0,5]", 16), ("[25,8]", 30)])
def test_it_tacks_past_a_low_sun_and_says_so(sun):
    glare = (f"sim.sun_deg={sun[0]}", f"sim.glare_deg={sun[1]}")
    reached_m, detour, warnings = fly_spoiled(lambda *_: None, 6, *glare)
    assert reached_m > 10 and detour < 1.25 and warnings == {BLINDED}
