import numpy as np

from companion.flight.alarms import DepthWatch


def judged_twice(depth_m):
    watch = DepthWatch()
    watch.judge(depth_m)
    watch.judge(depth_m)
    return watch.frozen, watch.has_depth


def test_a_false_speck_that_lingers_against_the_sky_is_no_frozen_image():
    depth_m = np.zeros((120, 212), np.float32)
    depth_m[8:12, 8:12] = 0.6
    assert judged_twice(depth_m) == (False, False)
    depth_m[60:] = 3.0
    assert judged_twice(depth_m) == (True, True)
