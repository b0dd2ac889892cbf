import json

import numpy as np
import pytest

from companion.base.frames import Box, CameraFrame, Intrinsics, View
from companion.log.fields import dumps
from companion.log.frames import pack_thinned, pack_whole, unpack_thinned, unpack_whole
from companion.perception.pooling import pool
from companion.perception.target import locate


def noisy_frame(shape, rng, boxes=None):
    depth_m = rng.uniform(1, 6, shape).astype(np.float32) * (rng.random(shape) > 0.3)
    depth_m[:12, :20], depth_m[20, 30] = 0, np.nan
    colour = rng.integers(0, 256, (*shape, 3), np.uint8)
    return CameraFrame(0.1 + 0.2, depth_m, Intrinsics(231.1, 230.9, 79.5, 44.5), boxes, colour)


def stored(fields):
    return json.loads(dumps(fields))


def view_of(frame):
    return View(0.0, frame.depth_m, frame.intrinsics, np.array([0, 0, 0.8]), np.eye(3))


def test_a_whole_frame_comes_back_bit_for_bit():
    frame = noisy_frame((90, 160), np.random.default_rng(0))
    back = unpack_whole(stored(pack_whole(frame)))
    assert (back.host_s, back.intrinsics) == (frame.host_s, frame.intrinsics)
    assert back.depth_m.tobytes() == frame.depth_m.tobytes()
    assert back.colour.tobytes() == frame.colour.tobytes()


@pytest.mark.parametrize("shape", [(90, 160), (126, 224), (180, 320), (480, 848), (91, 163)])
def test_a_thinned_frame_has_the_same_holes_and_pools_and_locates_the_same(shape):
    rng = np.random.default_rng(1)
    corners = rng.uniform((-30, -30), (170, 100), (40, 2))
    boxes = [Box(x, y, x + rng.uniform(0, 40), y + rng.uniform(0, 30)) for x, y in corners]
    located = 0
    for box in boxes if shape == (90, 160) else boxes[:3]:
        frame = noisy_frame(shape, rng, (box,))
        back = unpack_thinned(stored(pack_thinned(frame)))
        assert back.boxes == frame.boxes
        assert ((back.depth_m > 0) == (frame.depth_m > 0)).all()
        before, after = pool(view_of(frame)), pool(view_of(back))
        assert (before.nearest_m == after.nearest_m).all() and (before.sure_m == after.sure_m).all()
        one, other = (locate(view_of(each), box, 0.3, 0.0) for each in (frame, back))
        assert (one and stored(vars(one))) == (other and stored(vars(other)))
        located += one is not None
    assert located or shape != (90, 160)


@pytest.mark.parametrize("trunk_columns", [range(270, 295), range(347, 370)])
def test_a_thinned_frame_locates_the_same_with_a_trunk_just_beside_the_box(trunk_columns):
    for shift in range(-8, 9):
        depth_m = np.full((480, 640), 8.0, np.float32)
        depth_m[250:300, 300:341] = 3.0
        depth_m[:, np.array(trunk_columns) + shift] = 1.5
        box = Box(300, 250, 340, 299)
        frame = CameraFrame(0.0, depth_m, Intrinsics(600, 600, 319.5, 239.5), (box,))
        back = unpack_thinned(stored(pack_thinned(frame)))
        one, other = (locate(view_of(each), box, 0.3, 0.0) for each in (frame, back))
        assert stored(vars(one)) == stored(vars(other))


def test_a_frame_that_claims_another_size_is_refused_before_it_is_inflated():
    fields = stored(pack_thinned(noisy_frame((90, 160), np.random.default_rng(0))))
    for shape, cause in (([10**6, 10**6], "no camera has"), ([92, 160], "damaged")):
        with pytest.raises(ValueError, match=cause):
            unpack_thinned({**fields, "shape": shape})
