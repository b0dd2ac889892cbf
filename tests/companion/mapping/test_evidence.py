import dataclasses

import numpy as np
import pytest

from companion.base.frames import View
from companion.mapping.clearance import SAFE, Clearance, grade_at
from companion.mapping.sky import with_sky
from companion.mapping.voxel_map import VoxelMap, layers
from companion.perception.pooling import pool
from tools.sim.scenario import load_scenario
from tools.sim.solids import Solids, wall
from tools.sim.stage import Stage

TRUNK = [(3.0, 0.0, 0.2)]
ALOFT = np.uint32(layers(0.5, 3.0))


def mapped(views, voxels=None):
    voxels = voxels or VoxelMap(np.zeros(3), 1.2, 5.0)
    for view in views:
        depth = pool(view)
        voxels.update(depth, depth.points(5.0), 0.0)
    return voxels


def with_blob(view, where, depth_m=1.0):
    view.depth_m[where] = depth_m
    return view


def test_lone_pixels_and_small_islands_never_reach_the_map(look):
    places = [np.s_[10, 80], np.s_[44, 3], np.s_[30:34, 100:104]]
    views = [with_blob(look()[0], where) for where in places for _ in range(6)]
    assert not any((mapped([view]).occupied & ALOFT).any() for view in views)


@pytest.mark.parametrize("where", [np.s_[10:24, 70:84], np.s_[20:34, :14], np.s_[56:70, 70:84]])
@pytest.mark.parametrize("yaw", [0.0, np.pi])
def test_one_frames_blob_blocks_at_once_and_is_gone_in_five_seen_again_or_not(look, where, yaw):
    voxels = mapped([look()[0], look(yaw=yaw)[0]])
    was_free = voxels.free.copy()
    blob = mapped([with_blob(look()[0], where)], voxels).occupied & ALOFT
    mapped([look(yaw=yaw)[0] for _ in range(5)], voxels)
    assert blob.any() and not (voxels.occupied & ALOFT).any()
    assert (blob & was_free).any() and (voxels.free & blob & was_free == blob & was_free).all()


@pytest.mark.parametrize(("frames", "lasts"), [(2, (0, 9)), (3, (20, 130)), (8, (200, 200))])
def test_the_more_often_a_trunk_is_seen_the_longer_it_is_believed(look, frames, lasts):
    seen, behind = look(TRUNK)[0], look(yaw=np.pi)[0]
    voxels, count = mapped([seen] * frames), 0
    while count < 200 and (voxels.occupied & ALOFT).any():
        count += bool(mapped([behind], voxels))
    assert lasts[0] <= count <= lasts[1]


def test_a_hole_is_empty_only_as_far_as_what_it_stands_on(look):
    view = look(TRUNK, blocks=[wall(4, -1, 4, -3, (0, 9), 0.2)])[0]
    view.depth_m[20:30, 70:90] = view.depth_m[:70, 120:150] = view.depth_m[:, :20] = 0
    empty_m = with_sky(pool(view))
    in_trunk, in_wall, in_sky, blank = empty_m[12, (40, 67, 25, 4)]
    assert (in_trunk, in_wall) == pytest.approx((2.8, 3.9), abs=0.2)
    assert in_sky > 8 and blank == 0


def test_glare_is_unseen_but_a_white_sky_is_open(look):
    view = look()[0]
    sun, sky = np.zeros((2, *view.depth_m.shape), np.uint8)
    sun[10:45, 60:100] = sky[:45] = 255
    in_sun, in_sky = (with_sky(pool(dataclasses.replace(view, infrared=one))) for one in (sun, sky))
    assert in_sun[12, 40] == 0 and in_sun[12, 10] > 8 and in_sky[12, 40] > 8


def test_a_4_cm_pole_bars_the_way_from_3_m_in_100_of_100_approaches():
    settings = load_scenario("forest", ["world.density=0", "sim.sensors=real", "sim.glare_deg=0"])
    clearance = Clearance(settings.planner, settings.airframe, np.zeros(3))
    for seed in range(11_000, 11_100):
        rng, camera = np.random.default_rng(seed), Stage(settings, seed).depth_camera()
        pole, step_m = np.array([4.5, rng.uniform(-0.4, 0.4)]), rng.uniform(3, 5) / 15
        still, voxels = Solids(np.array([[*pole, 0.02, 3.0]])), VoxelMap(np.zeros(3), 1.2, 5.0)
        for x in np.arange(rng.uniform(0, step_m), 3.0, step_m):
            body = np.array([x, 0, 1.2])
            frame = camera.shoot(x, body, np.eye(4)[0], still, Solids()).frame
            origin = body + settings.mount.position
            mapped([View(x, frame.depth_m, frame.intrinsics, origin, np.eye(3))], voxels)
            if pole[0] - origin[0] <= 3:
                clearance.update(voxels)
                at_the_pole = np.append(pole, 1.2) - voxels.corner
                assert grade_at(clearance.solid, *at_the_pole) < SAFE, seed


def test_a_trunk_seen_only_from_the_front_is_given_some_depth(look):
    voxels = mapped([look(TRUNK)[0]] * 5)
    i, j = (((2.96, 0.05) - voxels.corner[:2]) / 0.1).astype(int)
    assert voxels.occupied[i, j] & np.uint32(layers(1.2, 1.2))
