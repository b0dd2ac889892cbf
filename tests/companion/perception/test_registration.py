"""Boxes found in an unaligned, rolling-shutter colour image, carried into the depth image."""

import base64
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from companion.base.frames import Box, CameraFrame, ColourImager, Intrinsics, Mount, View
from companion.log import foxglove
from companion.log.previews import Previews
from companion.perception.matching import FeatureLocator
from companion.perception.registration import Registration, turn_rate
from companion.perception.target import is_cut_off, locate

DEPTH_LENS, COLOUR_LENS = Intrinsics(431, 431, 435, 242), Intrinsics(460, 460, 319.5, 179.5)
COLOUR_SHAPE, READOUT_S = (360, 640, 3), 0.03
# As wide a baseline as a D455's, so that parallax shows.
MOUNT = Mount(Rotation.from_rotvec([0.01, -0.005, 0.013]).as_matrix(), np.array([0, -0.059, 0]))
IMAGER = ColourImager(COLOUR_LENS, MOUNT, after_s=0.012)


def project(lens, point):
    return lens.cx - lens.fx * point[1] / point[0], lens.cy - lens.fy * point[2] / point[0]


def in_colour(point, rate):
    """Where a turning rolling shutter shows a point: its row decides when, and when its row."""
    row = 0.0
    for _ in range(20):
        later_s = IMAGER.after_s + READOUT_S * (row / COLOUR_SHAPE[0] - 0.5)
        seen = Rotation.from_rotvec(np.multiply(rate, later_s)).inv().apply(point)
        column, row = project(COLOUR_LENS, (seen - MOUNT.position) @ MOUNT.rotation)
    return column, row


def board_before_a_wall(centre, rate=(0, 0, 0)):
    """A frame of a textured board 0.6 m by 0.4, with its box in the colour and in the depth."""
    sides = np.add(centre, [(0, 0.3, 0), (0, 0, 0.2), (0, -0.3, 0), (0, 0, -0.2)])
    found, true = (
        Box(*(pixel[index % 2] for index, pixel in enumerate(pixels)))
        for pixels in ([in_colour(p, rate) for p in sides], [project(DEPTH_LENS, p) for p in sides])
    )
    depth_m = np.full((480, 848), 9.0, np.float32)
    rows, columns = slice(round(true.top), round(true.bottom)), round(true.left)
    depth_m[rows, columns : round(true.right)] = centre[0]
    speckle = np.random.default_rng(0).integers(0, 256, (36, 64, 3), np.uint8)
    colour = cv2.resize(speckle, COLOUR_SHAPE[1::-1], interpolation=cv2.INTER_CUBIC)
    frame = CameraFrame(0.0, depth_m, DEPTH_LENS, None, colour, None, IMAGER, READOUT_S)
    return frame, found, true


def view_of(frame):
    return View(0.0, frame.depth_m, frame.intrinsics, np.array([0, 0, 1.2]), np.eye(3))


def edges(box):
    return [box.left, box.top, box.right, box.bottom]


@pytest.mark.parametrize("rate", [(0, 0, 0), (0, 0, 2), (0, -1.5, 0), (1, 1, -1)])
@pytest.mark.parametrize("centre", [(1.5, 0.3, -0.2), (3, -1.2, -0.8), (6, 2, 1)])
def test_a_box_lands_on_its_object_whatever_the_range_and_the_turn(centre, rate):
    frame, found, true = board_before_a_wall(centre, rate)
    carried = Registration(frame, np.array(rate, float)).box(found)
    assert edges(carried) == pytest.approx(edges(true), abs=0.5)


def test_the_turn_matters():
    frame, found, true = board_before_a_wall((3, -1.2, -0.8), (0, 0, 2))
    assert abs(Registration(frame).box(found).left - true.left) > 15


def test_an_aligned_box_stays_and_one_on_holes_or_outside_is_taken_as_far_away():
    frame, found, _ = board_before_a_wall((3, 0, 0))
    aligned = CameraFrame(0.0, frame.depth_m, DEPTH_LENS, colour=frame.colour)
    assert Registration(aligned, np.ones(3)).box(found) == found
    frame.depth_m[:] = 0
    _, far, true = board_before_a_wall((300, 0, 0))
    assert edges(Registration(frame).box(far)) == pytest.approx(edges(true), abs=0.2)
    assert Registration(frame, np.array([0, 0, 90.0])).box(found).right < 0


def test_the_rate_of_turn_is_in_the_camera_s_own_axes():
    start, rate = Rotation.from_rotvec([0.3, -0.2, 2.0]), np.array([0.1, -0.4, 1.0])
    before, after = (
        View(t, None, DEPTH_LENS, None, (start * Rotation.from_rotvec(rate * t)).as_matrix())
        for t in (0.0, 0.03)
    )
    assert turn_rate(before, after) == pytest.approx(rate)


def test_a_box_at_the_colour_image_s_edge_is_trusted_less_though_the_depth_goes_on():
    frame, found, true = board_before_a_wall((3, 1.8, -0.8))
    assert (is_cut_off(found, COLOUR_SHAPE), is_cut_off(true, (480, 848))) == (True, False)
    whole, part = (locate(view_of(frame), true, 0.3, 0.0, cut) for cut in (None, True))
    assert part.sigma_m > 2 * whole.sigma_m


def test_matched_features_take_their_depth_from_the_right_pixels():
    frame, found, true = board_before_a_wall((3, -1.2, -0.8))
    view, locator = view_of(frame), FeatureLocator(0.3)
    rough = locate(view, true, 0.3, 0.0)
    for _ in range(2):
        (placed,) = locator.refine(view, frame.colour, {found: rough}, Registration(frame))
    assert placed is not rough
    assert placed.position == pytest.approx(rough.position, abs=0.06)


def previewed(frame, boxes):
    written = {}
    recorder = SimpleNamespace(record=lambda topic, _, fields: written.update({topic: fields}))
    Previews(SimpleNamespace(defer=lambda job, *_: job(recorder))).image(0.0, frame, boxes)
    data = written[foxglove.IMAGE]["data"]
    jpeg = base64.b64decode(data) if isinstance(data, str) else data
    picture = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    return picture, written[foxglove.CALIBRATION]["K"][0], written[foxglove.BOXES]


def test_a_preview_shows_the_image_that_the_boxes_were_found_in_with_its_lens():
    frame, found, true = board_before_a_wall((3, 0, 0))
    picture, focal_px, boxes = previewed(frame, [found])
    assert (picture.shape[:2], focal_px) == ((180, 320), 230)
    assert boxes == foxglove.boxes(0.0, [found], 0.5)
    infrared = np.full((480, 848), 77, np.uint8)
    ideal = CameraFrame(0.0, frame.depth_m, DEPTH_LENS, (true,), frame.colour, infrared, IMAGER)
    picture, focal_px, _ = previewed(ideal, ideal.boxes)
    assert picture.std() > 10  # the depth, and not the plain infrared
    assert focal_px == pytest.approx(431 * 320 / 848)
