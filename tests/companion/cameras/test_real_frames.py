"""Real colour and depth, holes and all, through the feature front end, the map and the planner."""

import contextlib
import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from companion.base.frames import CameraFrame, Intrinsics, View
from companion.cameras.realsense import Recording
from companion.flight.navigator import Navigator
from companion.odometry.front_end import FrontEnd
from companion.planning.segment import Segment
from tools.inputs.image import read_colour, read_depth

LENS = Intrinsics(518.0, 519.0, 325.5, 253.5)
FROM_OPTICAL = np.array([[0.0, -1, 0], [0, 0, -1], [1, 0, 0]])


@pytest.fixture(scope="module")
def room(real_data):
    """Each frame, with its camera's rotation and place."""
    shots = []
    for number, pose in enumerate(np.loadtxt(real_data("depth/room_pose.txt")), 1):
        depth_m = read_depth(real_data(f"depth/room_{number}.pgm")) * np.float32(0.001)
        frame = CameraFrame(
            0.0, depth_m, LENS, colour=read_colour(real_data(f"depth/room_{number}.png"))
        )
        shots.append((frame, Rotation.from_quat(pose[3:]).as_matrix() @ FROM_OPTICAL, pose[:3]))
    return shots


def track(front_end, frame, turn):
    return front_end.track(frame.colour, frame.depth_m, frame.intrinsics, turn, ())


def test_every_room_frame_gives_features_with_depth(room):
    for frame, _, _ in room:
        features = track(FrontEnd(80), frame, np.eye(3))
        assert (features.seen[features.ids > 0, 2] > 0).sum() >= 25


def test_tracks_between_room_frames_agree_with_the_recorded_poses(room):
    misses_px = []
    for (one, turn_a, at_a), (other, turn_b, at_b) in itertools.pairwise(room):
        front_end = FrontEnd(80)
        a, b = track(front_end, one, np.eye(3)), track(front_end, other, turn_b.T @ turn_a)
        kept = (a.ids == b.ids) & (a.ids > 0) & (a.seen[:, 2] > 0)
        local = np.insert(a.seen[kept, :2], 0, 1, axis=1) / a.seen[kept, 2:]
        moved = (local @ turn_a.T + at_a - at_b) @ turn_b
        misses = moved[:, 1:] / moved[:, :1] - b.seen[kept, :2]
        # The recorded poses are up to a degree out, which shifts a pair's tracks all alike.
        shared = np.median(misses, axis=0)
        assert kept.sum() >= 10
        assert np.hypot(*shared) < np.radians(1.5)
        misses_px += list(LENS.fx * np.hypot(*(misses - shared).T))
    assert np.median(misses_px) < 1.5


def planned_end(settings, frame):
    """Hovering with the frame straight ahead, and a goal far beyond it."""
    here = np.array([0, 0, 1.2])
    navigator = Navigator(settings, np.array([0, 0, 0.2]), np.array([1.0, 0, 0, 0]))
    for step in range(5):
        view = View(step / 15, frame.depth_m, frame.intrinsics, here, np.eye(3))
        navigator.observe(view, ())
    segment = navigator.plan(Segment.resting(0.0, here, 0.0), 0.4).segment
    rows, columns = np.nonzero(frame.depth_m[::4, ::4])
    points = [
        view.point(4 * x, 4 * y, frame.depth_m[4 * y, 4 * x])
        for y, x in zip(rows, columns, strict=True)
    ]
    path = [
        segment.state_at(0.4 + share * segment.duration_s)[0] for share in np.linspace(0, 1, 30)
    ]
    apart = np.array(points)[:, None] - path
    level_m, upright_m = np.hypot(apart[..., 0], apart[..., 1]), np.abs(apart[..., 2])
    assert (
        level_m[upright_m < settings.airframe.half_height_m].min(initial=9)
        > settings.airframe.radius_m
    )
    return segment.end


def test_plans_on_the_room_s_depth_keep_clear_of_every_return_and_out_of_holes(room, settings):
    for frame, _, _ in room:
        planned_end(settings, frame)
        hall_m = frame.depth_m * np.float32(3)
        filled_m = np.where(hall_m > 0, hall_m, np.float32(9))
        with_holes, filled = (
            planned_end(settings, CameraFrame(0.0, depth_m, LENS)) for depth_m in (hall_m, filled_m)
        )
        assert filled[0] >= max(with_holes[0], 2.0)


def test_the_plan_on_the_real_d435_frame_stops_short_of_what_it_shows(real_data, settings, rs):
    with contextlib.closing(Recording(real_data("depth/d435.bag"), aligned=False)) as source:
        frame = source.read(5.0)
    assert planned_end(settings, frame)[0] < np.median(frame.depth_m)
